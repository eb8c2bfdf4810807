// Arrays, self-update, pointers and arguments that nothing has written.
#include <stdlib.h>
#include <stdio.h>
struct s { int a, b; };
static void nothing(int *p) {}
static int by_value(int v) { return v; }
int main(int argc, char **argv) {
  int sum, t[3], n, arg, r = 0;
  int *ptr;
  sum += argc; // ! uninitialized-read sum
  r += t[argc]; // ! uninitialized-read t
  nothing(&n);
  r += n; // ! uninitialized-read n
  r += by_value(arg); // ! uninitialized-read arg
  r += *ptr; // ! uninitialized-read ptr
  int *z = calloc(1, 4);
  return r + sum + *z;
}
//? check
