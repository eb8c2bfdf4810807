// Endless loops, abort and _exit.
#include <stdlib.h>
#include <unistd.h>
static int tick, bye, never;
static volatile int port;
static void last(void) { port = bye; }
static void serve(void) { for (;;) port = tick; }
int main(int argc, char **argv) {
  atexit(last);
  if (argc == 1)
    serve(); // @serve
  if (argc == 2)
    _exit(1); // @quick
  if (argc == 3)
    exit(1); // @exit
  if (argc == 4)
    abort(); // @abort
  return never;
}
//? liveness main:@serve +tick -never -bye
//? liveness main:@quick -bye -never
//? liveness main:@exit +bye -never -tick
//? liveness main:@abort -bye -never
