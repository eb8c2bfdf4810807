// Each second test sees a write that was made under another name.
#include <errno.h>
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
struct job { int ready, done; };
static int seen, level, *kept;
static jmp_buf back;
static void twins(void) { seen++; }
static void global(void) { seen++; }
static void escaped(void) { seen++; }
static void heap(void) { seen++; }
static void library(void) { seen++; }
static void copied(void) { seen++; }
static void jumped(void) { seen++; }
static void moved(void) { seen++; }
static void both(int *a, int *b) { *a = 0; *b = 1; if (*a) twins(); }
static void through(int *p) { level = 0; *p = 1; if (level) global(); }
static void poke(void) { *kept = 1; }
static void finish(struct job *a, struct job *b) { if (!a->done) { b->done = 1; if (a->done) heap(); } }
static void parse(int *error) { *error = 0; strtol("99999999999999999999", 0, 10); if (*error) library(); }
static void leave(void) { longjmp(back, 1); }
int main(int argc, char **argv) {
  int x, flag = 0;
  both(&x, &x);
  through(&level);
  kept = &flag;
  poke();
  if (flag) escaped();
  struct job *job = calloc(2, sizeof *job), first = {0, 0}, second = {1, 1};
  finish(job, job);
  parse(&errno);
  memcpy(&first, &second, argc * sizeof(int));
  if (first.ready) copied();
  if (job->done) { job += argc; if (!job->done) moved(); }
  volatile int stage = 0;
  if (setjmp(back)) { if (stage) jumped(); return seen != 8; }
  stage = 1;
  leave();
}
//? liveness main,both,twins
//? liveness main,through,global
//? liveness main,escaped
//? liveness main,finish,heap
//? liveness main,parse,library
//? liveness main,copied
//? liveness main,moved
//? liveness main,jumped
