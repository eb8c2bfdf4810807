// `TYPE::member` takes in a block whose allocation says nothing of its type.
#include <stdlib.h>
struct entry { unsigned key, value; };
static void *blocks[2];
static void fill(void) { for (int i = 0; i < 2; i++) blocks[i] = malloc(64); }
static struct entry *entry(int i) { void **all = blocks; return all[i]; }
int main(void) {
  fill();
  entry(1)->value = 0; // @set
  return entry(1)->value; // @read
}
//? reaching main:@read ?entry::value +@set
