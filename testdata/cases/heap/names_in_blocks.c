// A header is no member of the object after it, and bytes with two unrelated types have no name.
#include <stdlib.h>
struct header { long references, size; };
struct owner { int *target; };
struct file { int position; };
struct lock { char kind; long count; };
static void *counted(size_t size) {
  struct header *header = malloc(sizeof *header + size);
  header->references = 1; // @count
  return header + 1;
}
static void *handles[2];
static void keep(int handle, void *object) { handles[handle] = object; }
int main(int argc, char **argv) {
  struct owner *owner = counted(sizeof *owner);
  owner->target = &argc; // @target
  keep(0, calloc(1, 16));
  keep(1, calloc(1, 16));
  struct file *file = handles[0];
  struct lock *lock = handles[1];
  file->position = 2; // @position
  lock->count = 3;
  return ((struct header *)owner)[-1].references + *owner->target + file->position + lock->count != 7; // @end
}
//? reaching main:@end +heap@names_in_blocks.c:15@count -heap@names_in_blocks.c:15.target@count
//? reaching main:@end +heap@names_in_blocks.c:17@position -heap@names_in_blocks.c:17.kind@position
