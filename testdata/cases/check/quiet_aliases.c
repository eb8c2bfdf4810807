// Stores that are read, and reads that are written, under another name.
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
struct holder { int *pointer; };
struct padded { char tag; long value; };
static int total, shadow, *registered;
static int write_then_peek(int *to, const int *from) {
  *to = 1;
  int seen = *from;
  *to = 2;
  return seen;
}
static int through_global(int *to) {
  *to = 1;
  int seen = total;
  *to = 2;
  return seen;
}
static int through_parameter(const int *from) {
  shadow = 1;
  int seen = *from;
  shadow = 2;
  return seen;
}
static int halves(long *whole) {
  *whole = 1;
  int seen = ((int *)whole)[1];
  *whole = 2;
  return seen;
}
static int fill_then_read(int *to, const int *from) {
  *to = 1;
  return *from;
}
static int fill_registered(const int *from) {
  *registered = 1;
  return *from;
}
static void fill_held(struct holder *holder) { *holder->pointer = 1; }
static int read_held(struct holder *holder) { return *holder->pointer; }
static void set(int *to) { *to = 4; }
static int recurse(int *outer, int depth) {
  int own;
  own = depth;
  return depth ? recurse(&own, depth - 1) : *outer;
}
int main(int argc, char **argv) {
  int same, early, held, fresh, leaked, either, or;
  long wide;
  int sum = write_then_peek(&same, &same) + through_global(&total) + through_parameter(&shadow);
  sum += halves(&wide) + fill_then_read(&fresh, &fresh);
  registered = &leaked;
  sum += fill_registered(&leaked);
  early = argc;
  struct holder reader = {&early}, writer = {&held};
  fill_held(&writer);
  sum += read_held(&reader) + held;
  *(argc > 1 ? &either : &or) = 1;
  sum += argc > 1 ? either : or;
  static int spare;
  *(argc > 2 ? &spare : &errno) = 3;
  set(&errno);
  struct padded message;
  memset(&message, 0, sizeof message);
  message.tag = 1;
  message.value = 2;
  write(1, &message, sizeof message);
  int *block = malloc(sizeof *block);
  *block = 1;
  free(block);
  return sum + same + total + shadow + wide + errno + recurse(&argc, 2);
}
//? check
