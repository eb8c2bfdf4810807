// pthread_exit, key destructors and two threads of one function.
#include <pthread.h>
static int seen, twice, res; static volatile int port;
static pthread_key_t k;
static void dtor(void *p) { port = seen + *(int *)p; }
static int held;
static void *w(void *p) {
  twice = 1; // @one
  twice = 2; // @two
  port = twice; // @read
  pthread_setspecific(k, &held);
  pthread_exit(&res); // @exit
}
int main(void) {
  pthread_t a, b; void *r;
  pthread_key_create(&k, dtor);
  pthread_create(&a, 0, w, 0); pthread_create(&b, 0, w, 0);
  pthread_join(a, &r); // @join
  return *(int *)r;
}
//? reaching w:@read +twice@one +twice@two
//? constants w:@read -twice
//? liveness w:@exit +seen +held +res
//? liveness w:@two +twice
