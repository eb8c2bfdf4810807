// Globals and the heap are followed along paths, and under each name that they have.
#include <stdlib.h>
#include <string.h>
struct node { int key, size; struct node *next; };
int mode = 3; // @declared
int level;
int *kept;
static void set_level(int n) { level = n; } // @set_level
static void resize(struct node *node, int size) { node->size = size; } // @resize
static int after_write(int *written, int *read, int n) {
  *read = 0; // @zero
  *written = n; // @aliased
  return *read; // @read
}
static void poke(int n) { *kept = n; } // @poke
int main(int argc, char **argv) {
  int one = argc + 1; // @one
  int two = argc + 2; // @two
  set_level(one);
  int early = level;
  set_level(two);
  int late = level;
  level = 9; // @later
  struct node *a = malloc(sizeof *a); // @allocation
  struct node *b = calloc(1, sizeof *b);
  a->next = b; // @link
  a->key = two; // @key
  resize(a, one);
  resize(b, two);
  struct node copy;
  memcpy(&copy, a, sizeof copy); // @copied
  int both = 0;
  int seen = after_write(&both, &both, two);
  int local = 1; // @stale
  local = 2; // @fresh
  kept = &local;
  poke(one);
  int unset; // @unset
  if (argc > 3) unset = 1; // @maybe
  return early + late + mode + copy.size + seen + local + unset + a->next->size < 0; // @end
}
//? slice main:@end ?early +@set_level +@one -@two -@later -@initial
//? slice main:@end ?late +@two -@one -@later
//? slice main:@end ?mode +mode@initial +@declared
//? slice main:@end ?a->size +@resize +@one -@two -@key
//? slice main:@end ?a->next->size +@two -@one -@link
//? slice main:@end ?copy.size +@copied +@one -@key -@two
//? slice main:@end ?seen +@aliased +@two
//? slice main:@end ?local +@poke +@one -@stale
//? slice main:@end ?unset +@maybe +unset@uninitialized +@unset
