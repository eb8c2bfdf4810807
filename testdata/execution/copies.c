// One value goes through an argument, a global, a result, a pointer, the heap and a struct's copy.
#include <stdlib.h>
struct box { long before, content, after; };
static long kept;
static void keep(long value) { kept = value; }
static long fetch(void) { return kept; }
static void put(struct box *box, long value) { box->content = value; }
static void move(struct box *to, const struct box *from) { *to = *from; }
int main(int argc, char **argv) {
  long start = argc + 40;
  struct box *box = calloc(1, sizeof *box), copy;
  keep(start);
  put(box, fetch());
  move(&copy, box);
  long arrived = copy.content;
  free(box);
  return arrived != 41;
}
