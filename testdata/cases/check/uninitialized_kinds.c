// Unwritten locals of each kind, read directly, through calls and through stored pointers.
struct bits { unsigned set : 1, unset : 1; };
struct one { int only; };
struct holder { int *pointer; };
static int sink(int value) { return value; }
static int second(const int *in) {
  return *in; // ! uninitialized-read deep
}
static int first(const int *in) { return second(in); }
static void bump(int *counter) {
  ++*counter; // ! uninitialized-read count
}
static int held(struct holder *holder) {
  return *holder->pointer; // ! uninitialized-read hidden
}
static int indirect(const int *in) {
  return *in; // ! uninitialized-read passed
}
static int (*volatile choice)(const int *) = indirect;
static int recurse(const int *outer, int depth) {
  int own;
  if (depth) return recurse(&own, depth - 1);
  return *outer; // ! uninitialized-read own
}
static int later(int *value) {
  int seen = *value; // ! uninitialized-read early
  *value = 1;
  return seen;
}
int main(int argc, char **argv) {
  int deep, count, hidden, passed, early, selector, repeated, cells[4], sum = 0;
  struct bits bits;
  struct one one;
  struct holder holder = {&hidden};
  bits.set = 1;
  sum += bits.set;
  sum += bits.unset;      // ! uninitialized-read bits.unset
  sum += cells[argc & 3]; // ! uninitialized-read cells
  sum += sink(one.only);  // ! uninitialized-read one.only
  sum += repeated;        // ! uninitialized-read repeated
  sum += repeated;
  switch (selector) { // ! uninitialized-read selector
  case 1: sum++;
  }
  bump(&count);
  sum += later(&early);
  return sum + first(&deep) + count + held(&holder) + choice(&passed) + recurse(&argc, 2) + early;
}
//? check
