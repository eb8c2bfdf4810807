// Fields, first values, copies and fills, and the writes that take only part of a variable.
#include <string.h>
struct range { long lo; int hi; };
struct flags { unsigned low : 3, high : 5; int whole; };
struct range first = {1, 2}, zeroed, copied;
static const struct range table[] = {{3, 4}, {5, 6}};
static const struct range fixed = {11, 12};
long address = (long)&first;
struct flags bits = {1, 2, 3};
extern int elsewhere;
static void clear(struct range *r) {
  memset(r, 0, sizeof *r);
  r->hi = 9;
}
static void undo(struct range *r) {
  r->hi = 9;
  memset(r, 1, sizeof *r);
}
static struct range make(void) { return first; }
int main(int argc, char **argv) {
  struct range literal = {7, 0}, filled, ones, cleared, undone, row = table[1], some = {1, 1};
  struct { int pad; struct range inner; } outer = {0};
  memset(&filled, 0, sizeof filled); // @start
  memset(&ones, 0xff, sizeof ones);
  copied = first;
  outer.inner = first;
  clear(&cleared);
  undo(&undone);
  memset(&some, 0, argc);
  int half = 1, read = fixed.hi + elsewhere * 0;
  *(short *)&half = 2;
  bits.low = 5;
  struct range made = make();
  return 0; // @end
}
//? constants main:@start +first.lo=1 +first.hi=2 +zeroed.hi=0 -address -elsewhere -filled.lo
//? constants main:@start +literal.lo=7 +literal.hi=0 -row.lo=0 -row.hi=0 +bits.whole=3 -bits.high=0
//? constants main:@end +filled.lo=0 +filled.hi=0 +ones.lo=-1 +ones.hi=-1 +copied.lo=1 +copied.hi=2
//? constants main:@end +cleared.hi=9 -undone.hi=9 -some.lo -some.hi -half -bits.low=1 +bits.whole=3
//? constants main:@end +outer.pad=0 -outer.inner.lo=0 -outer.inner.hi=1
