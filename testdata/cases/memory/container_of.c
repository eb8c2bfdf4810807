// Stepping back from a member finds the struct around it, and keeps its fields apart.
#include <stddef.h>
struct link { struct link *next; };
struct item { int key; int spare; struct link link; int *payload; };
static struct link *head;
static int first_key(void) {
  struct item *item = (struct item *)((char *)head - offsetof(struct item, link));
  return item->key + *item->payload;
}
int main(void) {
  int carried = 1, other = 2;
  struct item item = {1, 2, {0}, &carried};
  head = &item.link;
  return first_key(); // @call
}
//? liveness main:@call +item.key +item.payload +carried -item.spare -other
