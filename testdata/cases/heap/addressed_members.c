// In a large program, a member whose address is taken is written through any pointer that may hold it.
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
static void *box;
static volatile int padding;
#define X4(it) it it it it
#define PAD X4(X4(X4(X4(X4(X4(X4(padding++;)))))))
#define ONE(n) { struct t##n { long a[1##n]; void *self; } *t = malloc(sizeof *t); box = t->self = t; }
#define TEN(n) ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
static void fill(void) { PAD TEN(0) TEN(1) TEN(2) TEN(3) TEN(4) TEN(5) TEN(6) TEN(7) TEN(8) TEN(9) }
static void *pooled(void *p) { box = p; return box; }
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
