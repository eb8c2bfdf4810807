// container-of arithmetic reaches the sibling field.
#include <stddef.h>
struct link { struct link *next; };
struct item { int key; int spare; struct link link; int tail; };
static int key(struct link *l) { return ((struct item *)((char *)l - offsetof(struct item, link)))->key; }
static void put(struct link *l) {
  ((struct item *)((char *)l - offsetof(struct item, link)))->tail = 4; // @put
}
int main(void) {
  struct item it;
  it.key = 1; it.spare = 2; it.tail = 0;
  put(&it.link); // @start
  return key(&it.link) + it.tail; // @end
}
//? liveness main:@start +it.key -it.spare
//? reaching main:@end +it.tail@put -it.key@put
