// A signal handler that jumps back makes the recovery code's reads live.
#include <setjmp.h>
#include <signal.h>
#include <unistd.h>
static sigjmp_buf jb;
static int phase;
static void timeout(int s) { siglongjmp(jb, 1); }
int main(void) {
  if (sigsetjmp(jb, 1))
    return phase; // @caught
  signal(SIGALRM, timeout);
  phase = 1; // @one
  pause(); // @wait
  phase = 2; // @two
  return 0;
}
//? liveness main:@wait +phase
//? reaching main:@caught +phase@one +phase@two
//? constants main:@caught -phase=0
//? check
