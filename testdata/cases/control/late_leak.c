// A thread that is already running reads a local whose address it gets later.
#include <pthread.h>
#include <unistd.h>
static int *_Atomic slot;
static void *reader(void *unused) {
  while (!slot) {}
  return (void *)(long)*slot;
}
static void publish(int *address) { slot = address; }
int main(void) {
  pthread_t thread;
  int early = 1, late, passed, looped, rewritten, hidden;
  pthread_create(&thread, 0, reader, 0); // @start
  late = passed = looped = rewritten = hidden = 2;
  sleep(0); // @wait
  rewritten = 3;
  slot = &early; // @first
  slot = &late;
  slot = &rewritten;
  publish(&passed);
  while (sleep(1))
    slot = &looped;
  return pthread_join(thread, 0);
}
//? liveness main:@start +early -late
//? liveness main:@wait +early +late +passed +looped -rewritten -hidden
//? liveness main:@first +early +rewritten
