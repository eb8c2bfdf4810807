// A clone without storage of its own sees its parent's thread-locals.
#define _GNU_SOURCE
#include <sched.h>
#include <signal.h>
static char stack[65536];
static __thread int depth;
static int child(void *unused) { return depth; }
int main(void) {
  depth = 7;
  return clone(child, stack + sizeof stack, SIGCHLD, 0); // @clone
}
//? liveness main:@clone +depth
//? constants main:@clone,child +depth=7
