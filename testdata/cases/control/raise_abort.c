// abort raises a signal, and error exits.
#include <signal.h>
#include <stdlib.h>
#include <error.h>
#include <err.h>
static int a, b; static volatile int port;
static void h(int s) { port = a; }
static void bye(void) { port = b; }
int main(int argc, char **argv) {
  signal(SIGABRT, h); atexit(bye);
  b = 1;
  error(argc, 0, "x"); // @error
  b = 2;
  if (argc)
    errx(1, "x"); // @err
  abort(); // @abort
}
//? liveness main:@error +b
//? liveness main:@err +b
//? liveness main:@abort +a -b
