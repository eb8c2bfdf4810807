static int seen;
static void reset(int *p) { *p = 0; }
int main(int argc, char **argv) {
  int a = argc, b = argc;
  reset(&a);
  seen = a + b;
  reset(&b);
  return seen + b;
}
