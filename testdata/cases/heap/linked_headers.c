// An allocator whose headers link the blocks and hold their destructors.
#include <stdlib.h>
struct header { struct header *child; void (*destroy)(void *); };
static void *allocate(void *parent, size_t size) {
  struct header *header = calloc(1, sizeof *header + size);
  if (parent) ((struct header *)parent - 1)->child = header;
  return header + 1;
}
static void release(void *block) {
  struct header *header = (struct header *)block - 1;
  if (header->child) release(header->child + 1);
  if (header->destroy) header->destroy(block);
}
static void mark(void *block) { **(int **)block = 1; }
int main(void) {
  int marked = 0;
  char *root = allocate(0, 4);
  int **child = allocate(root, sizeof *child);
  *child = &marked;
  ((struct header *)child)[-1].destroy = mark;
  release(root);
  return !marked; // @end
}
//? constants main:@end -marked=0
