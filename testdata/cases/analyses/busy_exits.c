// A path that exits, or changes an operand in a callee, makes an expression not busy.
#include <stdlib.h>
static int a, b, c, d, out;
static void check(int n) { if (n) exit(1); }
static void change(void) { c = 1; }
static void compute(void) { out = a - d; }
int main(int argc, char **argv) {
  check(argc > 5); // @check
  out = a * b; // @mul
  change(); // @change
  out = c + d; // @add
  compute();
  while (argc--) out = b / d;
  a = a + b; // @self
  return out;
}
//? busy main:@check -a*b
//? busy main:@mul +a*b -c+d +a-d -b/d +a+b
//? busy main:@add +c+d
//? busy main:@self +a+b
