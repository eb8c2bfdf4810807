// Library results that point into their arguments, and buffers that are kept.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <pthread.h>
#include <time.h>
#include <sys/uio.h>
static int cmp(const void *a, const void *b) { return *(int *)a - *(int *)b; }
static char env[8] = "A=b";
int main(void) {
  char a[4] = "abc", b[4] = "abc", io[4] = "abc", sv[4] = "a b", mem[4] = "abc";
  int t[2] = {1, 2}, key = 1, tls = 4;
  pthread_key_t k;
  char *p = strchr(a, 'b'), *q = stpcpy(b, "x"), *save;
  int *f = bsearch(&key, t, 2, 4, cmp);
  pthread_key_create(&k, 0);
  pthread_setspecific(k, &tls);
  strtok_r(sv, " ", &save);
  putenv(env);
  FILE *m = fmemopen(mem, 4, "r");
  struct iovec v = {io, 4};
  writev(1, &v, 1); // @start
  return *p + *q + *f + *(int *)pthread_getspecific(k) + *strtok_r(0, " ", &save) + *getenv("A") + fgetc(m);
}
//? liveness main:@start +a +b +t +tls +sv +env +io +mem -key
