// A thread reads a local of a frame, stored after the start, through a callee.
#include <pthread.h>
static volatile int port;
static void *w(void *p) {
  port = *(int *)p; // @w
  *(int *)p = 9; // @nine
  return 0; }
static void start(pthread_t *t, int *p) { pthread_create(t, 0, w, p); }
static int twice(int *p) {
  *p = 1; // @one
  *p = 2; // @two
  return *p; // @ret
}
int main(void) { pthread_t t; int x = 0, k = 2; start(&t, &x); int r = twice(&x);
  port = x * k;
  pthread_join(t, 0); // @join
  return r; }
//? liveness main,twice:@two +x
//? reaching main,twice:@ret +x@nine +x@two
//? constants main:@join -r -x
//? available main:@join -x*k
//? check
