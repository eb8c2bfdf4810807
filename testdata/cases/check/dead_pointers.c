// A store through a pointer is dead only if it is so in every context.
int input(void);
static void shared(int *p) { *p = input(); }
static void lonely(int *p) {
  *p = input(); // ! needless-store c
}
int main(void) {
  int a, b, c, d, *p = &d;
  shared(&a); shared(&b); lonely(&c);
  *p = input(); // ! dead-store d
  d = 1;
  return a + d;
}
// options: --enable needless-store
//? check
