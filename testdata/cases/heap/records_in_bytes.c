// In a large program, structs are found in the bytes of an arena, a container or a buffer.
#include <obstack.h>
#include <string.h>
#include "large.h"
#define obstack_chunk_alloc malloc
#define obstack_chunk_free free
struct job { long key; int *target; };
struct task { long key; int *target, spare; };
struct note { long key; int *target; char tag; };
struct parent { int key; struct child *child; };
struct child { long value; };
struct vector { char *data; size_t size, count; };
struct arena { char *next; };
struct node { struct node *next; char payload[]; };
static int pushed, sorted;

static void *at(struct vector *vector, size_t index) { return vector->data + index * vector->size; }
static void push(struct vector *vector, const void *element) {
  vector->data = realloc(vector->data, (vector->count + 1) * vector->size);
  memcpy(at(vector, vector->count++), element, vector->size); // @push
}
static void *take(struct arena *arena, size_t size) {
  void *block = arena->next;
  arena->next += size;
  return block;
}
static void *prepend(struct node **list, const void *payload, size_t size) {
  struct node *node = malloc(sizeof *node + size);
  node->next = *list;
  *list = node;
  return memcpy(node->payload, payload, size); // @prepend
}
static void swap(void *elements, size_t size) {
  char *first = elements, *spare = malloc(size);
  memcpy(spare, first, size);
  memcpy(first, first + size, size);
  memcpy(first + size, spare, size);
}

int main(void) {
  fill();
  struct vector vector = {0, sizeof(struct job)};
  struct job job = {1, &pushed};
  push(pooled(&vector), &job);
  struct job *element = pooled(at(&vector, 0));
  *element->target = 1;

  _Alignas(8) char room[64];
  struct arena arena = {room};
  struct parent *parent = take(&arena, sizeof *parent);
  parent->child = take(&arena, sizeof *parent->child);
  parent = pooled(parent);
  parent->child->value = 1; // @child

  struct node *list = 0;
  struct note note = {1};
  prepend(&list, pooled(&note), sizeof note);
  list = pooled(list);
  struct note *kept = (struct note *)list->payload;

  struct obstack stack;
  obstack_init(&stack);
  struct child child = {1}, *copy = obstack_copy(&stack, &child, sizeof child); // @copy

  struct task *tasks = calloc(2, sizeof *tasks);
  tasks[1].target = &sorted;
  swap(pooled(tasks), sizeof *tasks);
  *tasks->target = 1;
  return element->key + pushed + parent->child->value + kept->key + copy->value + sorted != 6; // @end
}
//? constants main:@end -pushed=0 -sorted=0
//? reaching main:@end ?element->key +@push
//? reaching main:@end +room@child
//? reaching main:@end ?kept->key +@prepend
//? reaching main:@end ?copy->value +@copy
