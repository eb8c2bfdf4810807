// longjmp out of a callback, with volatile locals and two buffers.
#include <setjmp.h>
#include <stdlib.h>
static sigjmp_buf a;
static int normal, failed;
static int cmp(const void *l, const void *r) {
  siglongjmp(a, 1); // @jump
}
int main(void) {
  volatile int step = 0; // @s0
  int t[2] = {1, 2};
  if (sigsetjmp(a, 1))
    return step + failed; // @caught
  step = 1; // @s1
  qsort(t, 2, 4, cmp);
  step = 2; // @s2
  return normal;
}
//? reaching main:@caught +step@s1 -step@s2
//? liveness main,cmp:@jump +step +failed
//? constants main:@caught -step=0
