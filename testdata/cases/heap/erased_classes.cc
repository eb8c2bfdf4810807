// In a large program, a virtual call finds its object behind a `void *`.
#include <stdlib.h>
#include <string.h>
static void *box;
static volatile int padding;
#define X4(it) it it it it
#define PAD X4(X4(X4(X4(X4(X4(X4(padding++;)))))))
#define ONE(n) { struct t##n { long a[1##n]; void *self; } *t = new t##n; box = t->self = t; }
#define TEN(n) ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
static void fill(void) { PAD TEN(0) TEN(1) TEN(2) TEN(3) TEN(4) TEN(5) TEN(6) TEN(7) TEN(8) TEN(9) }
static void *pooled(void *p) { box = p; return box; }
struct Observer { virtual void notify() = 0; };
struct Counter : Observer { int count = 0; void notify() override { count++; } };
static void fire(void *context) { static_cast<Observer *>(context)->notify(); }
int main() {
  fill();
  Counter counter;
  fire(pooled(static_cast<Observer *>(&counter)));
  return counter.count != 1; // @end
}
//? liveness main,fire,Counter::notify +counter.count
//? constants main:@end -counter.count=0
