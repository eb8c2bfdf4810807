// A cleanup handler reads what was written after the push.
#include <pthread.h>
static volatile int port;
static void clean(void *p) { port = *(int *)p; }
int main(void) {
  int state;
  pthread_cleanup_push(clean, &state);
  state = 1;
  pthread_cleanup_pop(1);
}
//? check
