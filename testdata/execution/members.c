// Members of heap objects, read by way of pointers, and conditions that a caller decides.
#include <stdlib.h>

struct range { int low, high; };
struct node { struct node *next; int size, spare; struct range range; };
struct item { int key, value; };
static volatile int sink;
static int notes;

static void *system_block(size_t size) { return malloc(size); }
static void *(*allocate)(size_t) = system_block;

static void resize(struct node *node) { node->size = 71; }
static void report(int level) {
  if (level > 1) notes++;
}

int main(void) {
  struct node *first = malloc(sizeof *first), *second = malloc(sizeof *second);
  struct item *items = allocate(2 * sizeof *items);
  first->next = second;
  first->range.high = 3;
  second->spare = 0;
  resize(second);
  for (int i = 0; i < 2; i++) {
    items[i].key = i;
    sink = items[i].key;
  }
  int *count = &second->spare;
  void *opaque = first;
  sink = first->next->size + first->range.high + *count + (((struct node *)opaque)->next != 0);

  int late;
  late = 72;
  sink = late;
  report(73);
  report(0);
  return notes - 1;
}
