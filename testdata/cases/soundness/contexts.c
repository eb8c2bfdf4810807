// Two contexts take turns, and each sees what the other has written meanwhile.
#include <ucontext.h>
static ucontext_t outer, inner;
static char stack[65536];
static int turn, seen;
static void partner(void) {
  turn = 1;
  swapcontext(&inner, &outer);
  seen = turn; // @read
}
int main(void) {
  getcontext(&inner);
  inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = sizeof stack};
  inner.uc_link = &outer;
  makecontext(&inner, partner, 0);
  swapcontext(&outer, &inner);
  turn++; // @write
  swapcontext(&outer, &inner);
  return seen != 2;
}
//? reaching ...,partner:@read +turn@write
//? constants ...,partner:@read -turn=1
