// Values go through pointer parameters, and two names for one variable never give a wrong one.
#include <errno.h>
#include <stdlib.h>
int g, h, k, *kept;
volatile int input;
static void look(void) {}
static void set(int *p) {
  *p = 7;
  look(); // @set
}
static void bump(int *p) { *p += 1; }
static void bump_twice(int *p) { bump(p), bump(p); }
static int two(int *p, int *q) {
  *p = 1;
  *q = 2;
  return *p;
}
static int pass(int *p, int *q) { return two(p, q); }
static int slot_then_name(int *p) {
  *p = 1;
  h = 2;
  return *p;
}
static int get_k(void) { return k; }
static int name_then_slot(int *p) {
  k = 1;
  *p = 2;
  return get_k();
}
static int through_kept(int *p) {
  *p = 1;
  *kept = 2;
  return *p;
}
static int in_library(int *p) {
  *p = 1;
  errno = 2;
  return *p;
}
static int overlap(int *p) {
  *p = 1;
  ((char *)p)[1] = 1;
  return *p;
}
static void maybe(int *p) {
  if (input) *p = 3;
}
int main(void) {
  int a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, leaked = 0, part = 0, three = 3, four = 4;
  g = 1;
  set(&a); // @local
  bump_twice(&a);
  set(&g); // @global
  int aliased = pass(&c, &c);
  two(&d, &e);
  int named = slot_then_name(&h), read = name_then_slot(&k);
  kept = &leaked;
  int by_kept = through_kept(&leaked), library = in_library(&errno), bytes = overlap(&part);
  int *heap = malloc(4);
  int on_heap = two(heap, heap);
  maybe(&three), maybe(&four);
  int u = 1, v = 1, *either = input ? &u : &v;
  *either = 2;
  return 0; // @end
}
//? constants main:@local,set:@set,look +a=7 +g=1
//? constants main:@global,set:@set,look +a=9 +g=7
//? constants main:@end +a=9 +b=0 +g=7 -aliased=1 -c=1 +d=1 +e=2 -named=1 -h=1 -read=1 -k=1
//? constants main:@end -by_kept=1 -leaked=1 -library=1 -bytes=1 -part -on_heap=1
//? constants main:@end +three=3 -four -u -v
