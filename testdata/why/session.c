#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
int key, count, status;
static void set(int *p, int value) {
  *p = value;
}
static int get(int *p) {
  return *p;
}
static void *worker(void *unused) {
  count++;
  return 0;
}
static void bye(void) {
  printf("%d\n", status);
}
static void logout(int wipe) {
  if (wipe)
    key = 0;
}
static void (*hook)(int) = logout;
int main(int argc, char **argv) {
  pthread_t thread;
  atexit(bye);
  set(&key, 2);
  pthread_create(&thread, 0, worker, 0);
  hook(argc);
  if (argc > 2)
    return get(&key);
  return 0;
}
