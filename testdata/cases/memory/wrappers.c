// Each call of an allocator's wrapper makes an object of its own, and `same(p)` is `p`.
#include <stdlib.h>
static void *checked(size_t size) {
  void *block = malloc(size);
  if (!block) abort();
  return block;
}
static void *twice_wrapped(size_t size) { return checked(size); }
static int *same(int *pointer) { return pointer; }
int main(void) {
  int a = 1, b = 2, c = 3, d = 4;
  int **first = twice_wrapped(8);
  int **second = twice_wrapped(8);
  *first = &a;
  *second = &b;
  *same(&c) = 5; // @start
  return **first + c + *same(&d);
}
//? liveness main:@start +a -b -c +d
