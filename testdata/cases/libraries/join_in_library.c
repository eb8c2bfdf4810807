// A library joins the thread and reads what its result points to.
#include <pthread.h>
int library_collect(pthread_t thread);
static int slot;
static void *work(void *unused) { return &slot; }
int main(int argc, char **argv) {
  pthread_t thread;
  slot = argc;
  pthread_create(&thread, 0, work, 0); // @start
  return library_collect(thread);
}
//? liveness main:@start +slot
//? check
