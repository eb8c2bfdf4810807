// `TYPE::member` takes in all that the program uses as that member, also by a cast alone.
#include <stdlib.h>
#include <sys/queue.h>
struct node { int kind; };
struct number { struct node node; int value; };
struct list { int count, items[1]; };
struct entry { int key; TAILQ_ENTRY(entry) link; };
TAILQ_HEAD(queue, entry);
static struct node *make(size_t size) { return calloc(1, size); }
int main(int argc, char **argv) {
  struct node *node = make(sizeof(struct number));
  ((struct number *)node)->value = 2; // @value

  char *bytes = malloc(64);
  struct list *list = (struct list *)bytes;
  list->items[2] = 3; // @item

  struct queue queue;
  TAILQ_INIT(&queue);
  struct entry *entry = malloc(sizeof *entry);
  entry->key = 1;
  TAILQ_INSERT_TAIL(&queue, entry, link); // @insert
  return ((struct number *)node)->value + list->items[2] + TAILQ_LAST(&queue, queue)->key != 6; // @end
}
//? reaching main:@end ?number::value +@value -@item
//? reaching main:@end ?list::items +@item
//? liveness main:@end ?queue::tqh_last +heap@casts_only.c:20.link.tqe_prev
