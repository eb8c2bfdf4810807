// A jump enters a block below a declaration, and another goes round inside it.
static int *current;
static int peek(void) { return current ? *current : 0; }
int main(int argc, char **argv) {
  int sum = 0;
  if (argc == 1) goto enter;
  if (argc > 5) {
    int kept;
  enter:
    current = &kept;
    kept = 3;
  again:
    sum += peek(); // @inside
    if (sum < 6) goto again;
    current = 0;
  }
  return sum + peek() != 6; // @after
}
//? liveness main:@inside +kept
//? liveness main:@after -kept
//? check
