// A wrapper gets its block through a parameter of its callee.
#include <stdlib.h>
struct entry { unsigned key, value; };
static void into(void **out, size_t size) { *out = malloc(size); }
static void *take(size_t size) { void *block; into(&block, size); return block; }
int main(void) {
  struct entry *one = take(sizeof *one);
  struct entry *two = take(sizeof *two);
  one->key = 1; // @key
  one->value = 2; // @one
  two->value = 3; // @two
  return one->value != 2; // @read
}
//? reaching main:@read ?one->value +@one -@two -@key
//? reaching main:@read ?entry::value +@one +@two -@key
