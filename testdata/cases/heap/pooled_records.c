// Records that have passed through a `void *` with too many types to keep apart.
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
static void *box;
#define ONE(n) { struct t##n { long a[1##n]; void *self; } *t = malloc(sizeof *t); box = t->self = t; }
#define TEN(n) ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
static void fill(void) { TEN(0) TEN(1) TEN(2) TEN(3) TEN(4) TEN(5) TEN(6) TEN(7) TEN(8) TEN(9) }
static void *pooled(void *p) { box = p; return box; }
static int called, copied, grown;
static void call(void) { called = 1; }
struct link { struct link *next, *previous; };
struct task { long key; struct link link; void (*run)(void); };
struct pair { long key; int *target; long rest[3]; };
struct longer { long key; int *target; long rest[4]; };
int main(void) {
  fill();
  struct task *task = malloc(sizeof *task);
  task->run = call;
  struct link *link = pooled(&task->link);
  ((struct task *)((char *)link - offsetof(struct task, link)))->run();

  struct pair *from = malloc(sizeof *from), to;
  from->target = &copied;
  memcpy(&to, pooled(from), sizeof to);
  *to.target = 1;

  struct pair *small = malloc(sizeof *small);
  small->target = &grown;
  struct longer *large = realloc(pooled(small), sizeof *large);
  *large->target = 1;
  return called + copied + grown != 3; // @end
}
//? constants main:@end -called=0 -copied=0 -grown=0
