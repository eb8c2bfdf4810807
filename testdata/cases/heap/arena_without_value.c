// A block from an arena may never have been written.
#include <stdlib.h>
struct pair { int key, value; };
static char *next, *end;
static void *take(size_t size) {
  if ((size_t)(end - next) < size) end = (next = malloc(1024)) + 1024;
  next += size;
  return next - size;
}
int main(void) {
  struct pair *pair = take(sizeof *pair);
  pair->key = 1;
  struct pair copy = *pair; // @copy
  return copy.key != 1;
}
//? reaching main:@copy ?pair->value +@uninitialized
