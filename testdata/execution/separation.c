// Breaks two assumptions: a value is read after a free list has handed its block out again, and
// as a member of an unrelated struct.
#include <stdlib.h>

struct parcel { void *link; long price; };
struct letter { void *link; double stamp; };
static void *spare;

static void *take(size_t size) {
  if (!spare) return malloc(size);
  void *block = spare;
  spare = *(void **)block;
  return block;
}
static void give_back(void *block) {
  *(void **)block = spare;
  spare = block;
}

int main(void) {
  struct parcel *parcel = take(sizeof *parcel);
  parcel->price = 0;
  give_back(parcel);
  struct letter *letter = take(sizeof *letter);
  return letter->stamp != 0;
}
