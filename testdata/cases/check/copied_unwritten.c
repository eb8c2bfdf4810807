// Copying a struct is no read of it, but using the copy is.
struct value { long number, tag; };
static int is_null(struct value value) {
  return value.tag == 0; // ! uninitialized-read passed
}
static int ignores(struct value value) { return 0; }
int main(void) {
  struct value passed, assigned, copy, idle, replaced, other;
  copy = assigned;
  other = replaced;
  other.tag = 1;
  int sum = ignores(idle) + other.tag + is_null(passed);
  return sum + copy.number; // ! uninitialized-read assigned
}
//? check
