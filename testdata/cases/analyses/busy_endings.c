// A path that exits, or that can never end, does not compute what comes after.
#include <stdlib.h>
int a, b, c, out;
volatile int input;
static void look(void) {}
static void hang(void) { for (;;) {} }
static void dive(void) { dive(); }
static void set(int *p) { *p = 1; }
static void serve(int n) {
  out = n * 5; // @serve
  for (;;) {
    look(); // @round
    out = b * c;
  }
}
int main(int argc, char **argv) {
  if (input) exit(0); // @exit
  out = a + 1;
  if (input) hang(); // @hang
  out = a + 2;
  if (input) dive(); // @dive
  out = a + 3;
  while (input) look(); // @loop
  out = a + 4;
  int x = argc, y = argc;
  set(&x); // @set
  out = x * 2 + y * 2;
  serve(argc);
}
//? busy main:@exit -a+1
//? busy main:@hang -a+2
//? busy main:@dive -a+3
//? busy main:@loop +a+4 -y*2
//? busy main:@set -x*2 +y*2
//? busy main:@set,set -x*2 +y*2
//? busy main,serve:@serve +n*5
//? busy main,serve:@round,look +b*c
