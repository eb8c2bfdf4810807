// A function that also keeps or fills its block is no plain allocator.
#include <stdlib.h>
static int **last; static int a, b, c;
static int **keep(void) { int **p = malloc(8); last = p; return p; }
static int **fill(void) { int **p = malloc(8); *p = &b; return p; }
static void out(int ***o) { *o = malloc(8); }
int main(void) {
  int **p = keep(); *p = &a;
  int **q = fill(), **r; out(&r); *r = &c;
  return **last + **q + **r; // @end
}
//? liveness main:@end +a +b +c
