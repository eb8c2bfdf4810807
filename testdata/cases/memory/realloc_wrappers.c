// Pointers survive realloc, and a wrapper's callers get different objects.
#include <stdlib.h>
static void *xmalloc(size_t n) { void *p = malloc(n); if (!p) abort(); return p; }
int main(void) {
  int a = 1, b = 2, c = 3;
  int **u = xmalloc(8);
  int **v = xmalloc(8);
  int **w = calloc(1, 8);
  *u = &a; *v = &b; *w = &c;
  w = realloc(w, 64); // @start
  return **u + **w;
}
//? liveness main:@start +a -b +c
