// A new thread has the initial value of a thread-local whose address others have.
#include <pthread.h>
static _Thread_local int id = 1;
static int *volatile published, seen;
static void *work(void *unused) {
  seen = id; // @read
  return 0;
}
int main(void) {
  pthread_t thread;
  id = 2;
  published = &id;
  pthread_create(&thread, 0, work, 0);
  pthread_join(thread, 0);
  return seen != 1 || *published != 2;
}
//? reaching work:@read +id@initial
