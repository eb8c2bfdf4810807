// Only one of two leaks shows the old value to the running thread, whichever of them comes first.
#include <pthread.h>
#include <unistd.h>
static int *_Atomic slot;
static void *reader(void *unused) {
  while (!slot) {}
  return (void *)(long)*slot;
}
int main(int count, char **words) {
  pthread_t thread;
  int left, right;
  pthread_create(&thread, 0, reader, 0);
  left = right = 1;
  sleep(0); // @wait
  if (count > 1) {
    right = 2;
    slot = &left;
    slot = &right;
  } else {
    left = 2;
    slot = &left;
    slot = &right;
  }
  return pthread_join(thread, 0);
}
//? liveness main:@wait +left +right
