// Constructors run by priority, exit handlers before destructors.
#include <stdlib.h>
static int g, h;
static volatile int port;
__attribute__((constructor(200))) static void second(void) {
  g = 2; // @second
}
__attribute__((constructor(101))) static void first(void) {
  g = 1; // @first
}
__attribute__((destructor)) static void last(void) {
  port = h; // @last
}
static void bye(void) {
  h = 2; // @bye
}
int main(void) {
  atexit(bye); // @start
  h = 1; // @one
  return g;
}
//? reaching main:@start +g@second -g@first
//? constants main:@start +g=2
//? reaching last:@last +h@bye
//? reaching bye:@bye +h@one -h@initial
