// Records that have passed through a `void *` with too many types to keep apart.
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#define UNPADDED
#include "large.h"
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
