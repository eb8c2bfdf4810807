// A signal handler that jumps out of an endless loop.
#include <setjmp.h>
#include <signal.h>
static sigjmp_buf jb; static volatile int port; static int phase;
static void h(int s) { siglongjmp(jb, 1); }
int main(void) {
  volatile int local = 0;
  if (sigsetjmp(jb, 1))
    return phase + local; // @caught
  signal(SIGALRM, h);
  phase = 1; local = 1; // @one
  for (;;) port = 1; // @loop
}
//? reaching main:@caught +phase@one +local@one
//? liveness main:@loop +phase +local
//? constants main:@caught -phase=0
