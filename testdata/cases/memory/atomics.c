// Atomic operations read and write; compare-exchange may write either side.
#include <stdatomic.h>
static atomic_int n, flag;
static _Atomic(int *) slot;
static _Thread_local int mine;
int main(int argc, char **argv) {
  int expected = 0, target = 3; // @e
  n = 1; // @n
  mine = 2; // @m0
  atomic_store(&slot, &target);
  atomic_fetch_add(&n, 1); // @add
  atomic_compare_exchange_strong(&flag, &expected, 1); // @cas
  mine = 3; // @m1
  return n + expected + flag + mine + *atomic_exchange(&slot, 0); // @end
}
//? liveness main:@add +n +expected +target +flag -mine
//? reaching main:@end +n@add -n@n +expected@e +expected@cas +flag@initial +flag@cas +mine@m1 -mine@m0
//? constants main:@end -n=1 -flag -expected +mine=3
