// A function pointer passed as an argument, and out-parameters through indirect calls.
static int x, y;
static void sx(int *p) { *p = x; }
static void sy(int *p) { *p = y; }
static void nop(int *p) {}
static void apply(void (*f)(int *), int *p) { f(p); }
int main(int argc, char **argv) {
  int a = 0, b = 0;
  void (*f)(int *) = argc ? sx : sy, (*g)(int *) = argc ? sx : nop;
  f(&a); // @start
  apply(g, &b);
  return a + b;
}
//? liveness main:@start -a +b +x +y
//? liveness main,apply,sy impossible
