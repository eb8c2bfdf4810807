// A thread's argument, its result through join, and pthread_once.
#include <pthread.h>
static int result, inited;
static _Thread_local int own;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static void init(void) {
  inited = 1; // @init
}
static void *work(void *p) {
  *(int *)p = 1; // @w
  own = 7; // @own
  return &result;
}
int main(void) {
  pthread_t t; int arg = 0; void *r;
  pthread_once(&once, init);
  own = 1; // @mine
  pthread_create(&t, 0, work, &arg);
  arg = 2;
  pthread_join(t, &r);
  *(int *)r = 3; // @r
  return arg + result + inited + own; // @end
}
//? reaching main:@end +arg@w +result@r +inited@init +own@mine
//? reaching main:@end -own@own
//? liveness main,work impossible
