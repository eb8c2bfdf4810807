// Values that travel by jumps, handlers, threads and callbacks.
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
static jmp_buf escape;
static int reason, at_end, phase, order, *mailbox;
static void fail(void) {
  reason = 1;
  longjmp(escape, 1);
}
static void goodbye(void) { printf("%d", at_end); }
static void on_signal(int number) { printf("%d", phase); }
static int compare(const void *a, const void *b) { return order * (*(int *)a - *(int *)b); }
static void *produce(void *out) {
  *(int *)out = 1;
  return 0;
}
static void *consume(void *unused) {
  while (!mailbox) {}
  printf("%d", *mailbox);
  return 0;
}
int main(int argc, char **argv) {
  int produced, posted, previous, cells[2] = {argc, 1};
  pthread_t producer, consumer;
  if (setjmp(escape)) return reason;
  if (argc > 3) fail();
  atexit(goodbye);
  at_end = argc;
  signal(SIGINT, on_signal);
  phase = 1;
  phase = 2;
  order = -1;
  qsort(cells, 2, sizeof *cells, compare);
  pthread_create(&producer, 0, produce, &produced);
  pthread_join(producer, 0);
  pthread_create(&consumer, 0, consume, 0);
  posted = argc;
  mailbox = &posted;
  pthread_join(consumer, 0);
  for (int i = 0; i < argc; i++) {
    if (i) printf("%d", previous);
    previous = i;
  }
  return produced;
}
//? check
