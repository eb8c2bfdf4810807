// What a thread writes may change between two tests, with no call between them.
#include <pthread.h>
static int done, seen;
static void *work(void *flag) { done = *(int *)flag = 1; return 0; }
static void global(void) { seen++; }
static void local(void) { seen++; }
static void pointee(void) { seen++; }
static void wait_for(int *flag) { if (!*flag) { while (!*flag) {} pointee(); } }
int main(void) {
  pthread_t thread;
  int flag = 0;
  pthread_create(&thread, 0, work, &flag);
  if (!done) { while (!done) {} global(); }
  if (!flag) { while (!flag) {} local(); }
  wait_for(&flag);
}
//? liveness main,global
//? liveness main,local
//? liveness main,wait_for,pointee
