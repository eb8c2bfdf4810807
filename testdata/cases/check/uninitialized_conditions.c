// Conditions that say nothing about which members are there, and variables that are new each round.
#include <assert.h>
struct pair { int set, unset; };
static int asserted(const struct pair *pair) {
  assert(pair->set);
  return pair->unset; // ! uninitialized-read first.unset
}
static int unless_null(const struct pair *pair, int times) {
  int sum = 0;
  if (!pair) return 0;
  while (times--)
    sum += pair->unset; // ! uninitialized-read second.unset
  return sum;
}
static int if_set(const struct pair *pair, const int *in) {
  return pair->set ? *in : 0; // ! uninitialized-read scalar
}
int main(int argc, char **argv) {
  struct pair first, second;
  int scalar, sum = 0, carried;
  first.set = 1;
  for (int i = 0; i < argc; i++) {
    int each;
    sum += each; // ! uninitialized-read each
    if (i) sum += carried;
    each = carried = i;
    sum += each;
  }
  return sum + asserted(&first) + unless_null(&second, argc) + if_set(&first, &scalar);
}
//? check
