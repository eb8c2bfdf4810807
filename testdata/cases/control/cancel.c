// Cancellation runs a thread's cleanup handlers at a blocking call.
#include <pthread.h>
#include <unistd.h>
static volatile int port;
static void clean(void *p) { port = *(int *)p; }
static void *w(void *p) {
  int state;
  pthread_cleanup_push(clean, &state);
  state = 1;
  sleep(1); // @sleep
  state = 2;
  pthread_cleanup_pop(1);
  return 0;
}
int main(void) { pthread_t t; pthread_create(&t, 0, w, 0); pthread_cancel(t); pthread_join(t, 0); }
//? liveness w:@sleep +state
//? check
