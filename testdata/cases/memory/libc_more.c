// More library functions that write, keep or call.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <search.h>
#include <getopt.h>
#include <unistd.h>
#include <sys/epoll.h>
static int flag, key = 1, ev, qs, ctx, piped, moved;
static int cmp(const void *a, const void *b) { return 0; }
static int cmp3(const void *a, const void *b, void *c) { return *(int *)c + **(int **)a; }
int main(int argc, char **argv) {
  struct option o[] = {{"v", 0, &flag, 1}, {0}};
  void *root = 0; char *ms; size_t ml = 0;
  int *ps[2] = {&qs, &qs}, *from = &moved, *to;
  struct epoll_event e = {1, {.ptr = &ev}}, got;
  tsearch(&key, &root, cmp);
  epoll_ctl(3, 1, 0, &e);
  FILE *f = open_memstream(&ms, &ml);
  bcopy(&from, &to, 8);
  ml = 0; flag = 0;
  getopt_long(argc, argv, "", o, 0); // @start
  fputs("x", f); fclose(f);
  qsort_r(ps, 2, 8, cmp3, &ctx);
  epoll_wait(3, &got, 1, 0);
  return **(int **)tfind(&argc, &root, cmp) + *(int *)got.data.ptr + *to; // @end
}
//? liveness main:@start +key +ev +qs +ctx +moved
//? constants main:@end -flag -ml
