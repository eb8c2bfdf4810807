// A handler installed by sigaction may run at any later point.
#include <signal.h>
static int seen, set, quiet;
static void handler(int s) {
  set = seen; // @h
}
int main(void) {
  struct sigaction sa = {0};
  seen = 5; // @before
  sa.sa_handler = handler;
  sigaction(SIGINT, &sa, 0);
  seen = 1; // @one
  seen = 2; // @two
  set = 0; // @zero
  quiet = 1; // @q
  return set + quiet; // @end
}
//? liveness main:@two +seen -quiet
//? reaching main:@end +set@h +set@zero -quiet@initial
//? constants main:@end -set +quiet=1
//? reaching ...,handler:@h +seen@one +seen@two +seen@before
//? liveness main:@before -seen
