// In a large program, a member whose address is taken is written through any pointer that may hold it.
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include "large.h"
static struct { int verbose, jobs, level; } settings;
static int *const table[] = {&settings.jobs};
static int ran;
static void before(void) { ran = 1; }
static void after(void) { ran = 2; }
struct hooks { int count; void (*run)(void); };
struct list { int capacity; int *items; };

static void *grow(void *items, int *capacity) {
  *capacity *= 2; // @double
  return realloc(items, *capacity * sizeof(int));
}

int main(void) {
  fill();
  *(int *)pooled(table[0]) = 4;
  static struct option options[] = {{"level", 0, &settings.level, 2}, {0}};
  char *arguments[] = {"a", "--level", 0};
  getopt_long(2, arguments, "", options, 0);

  struct hooks *hooks = malloc(sizeof *hooks);
  hooks->run = before;
  *(void (**)(void))pooled(&hooks->run) = after;
  hooks->run();

  struct list *list = pooled(malloc(sizeof *list));
  list->capacity = 1;
  list->items = grow(0, &list->capacity);
  return settings.jobs + settings.level + ran + list->capacity != 10; // @end
}
//? constants main:@end -settings.jobs=0 -settings.level=0 -ran=1
//? reaching main:@end ?list->capacity +@double
