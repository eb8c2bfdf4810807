// In a large program, a virtual call finds its object behind a `void *`.
#include <stdlib.h>
#include <string.h>
#include "large.h"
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
