// A function that is passed stays itself through calls, loops, structs and recursion.
#include <stdlib.h>
struct visitor { void (*visit)(void); };
static int a, b;
static void fa(void) { a++; }
static void fb(void) { b++; }
static void inner(void (*f)(void), int n) { while (n-- > 0) f(); }
static void outer(int n, void (*f)(void)) { if (n > 9) outer(n - 1, f); else if (f) inner(f, n); }
static void walk(struct visitor *v) { v->visit(); }
static int up(const void *x, const void *y) { return a; }
static int down(const void *x, const void *y) { return b; }
static void sort(char **v, int n, int (*order)(const void *, const void *)) { qsort(v, n, sizeof *v, order); }
int main(int argc, char **argv) {
  outer(argc, fa); // @a
  outer(argc, fb); // @b
  outer(argc, 0); // @none
  outer(argc, argc > 1 ? fa : fb); // @either
  struct visitor first = {fa}, second = {fb};
  walk(&first); // @first
  walk(&second);
  sort(argv, argc, up); // @up
  sort(argv, argc, down);
}
//? liveness main:@a,outer,outer,inner,fa
//? liveness main:@a,...,fb impossible
//? liveness main:@b,...,fa impossible
//? liveness main:@none,...,inner impossible
//? liveness main:@either,...,fa
//? liveness main:@either,...,fb
//? liveness main:@first,walk,fa
//? liveness main:@first,walk,fb impossible
//? liveness main:@up,sort,up
//? liveness main:@up,sort,down impossible
