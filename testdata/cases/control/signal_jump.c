// A signal handler may read at any later point, and jump from there.
#include <setjmp.h>
#include <signal.h>
static sigjmp_buf recover;
static volatile int stage, seen, noticed;
static void handle(int number) {
  noticed = seen;
  siglongjmp(recover, 1);
}
int main(int argc, char **argv) {
  signal(SIGSEGV, handle);
  if (sigsetjmp(recover, 1))
    return stage; // @caught
  stage = 1; // @one
  **argv = 0; // @crash
  stage = 2; // @two
  return 0;
}
//? liveness main:@crash +stage +seen
//? reaching main:@caught +stage@one +stage@two
