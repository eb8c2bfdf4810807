// A handler or thread that calls exit runs the exit handlers at any point.
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>
static int phase; static volatile int port;
static void bye(void) {
  port = phase; // @bye
}
static void h(int s) { exit(1); }
int main(void) {
  atexit(bye);
  signal(SIGINT, h);
  phase = 1; // @one
  pause(); // @wait
  phase = 2;
  return 0;
}
//? liveness main:@wait +phase
//? reaching ...,bye:@bye +phase@one
//? constants ...,bye:@bye -phase
//? check
