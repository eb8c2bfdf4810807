// Results of recursive functions, sums of constants and linear chains across calls.
static int id(int x, int n) { return n ? id(x, n - 1) : x; }
static int count(int n) { return n ? count(n - 1) + 1 : 0; }
static int down(int n, int c) {
  if (c) down(n - 1, c); // @down
  return 0;
}
static unsigned char wrap(unsigned char c) { return c + 10; }
static short sh(short s) { return s * 2; }
static int shl(int x) { return x << 1; }
static int counter(void) { static int n; return ++n; }
int main(int argc, char **argv) {
  int a = id(4, argc), b = count(argc), w = wrap(250), s = sh(3), l = shl(3);
  int c1 = counter(), c2 = counter();
  down(9, argc);
  return 0; // @end
}
//? constants main:@end +a=4 -b +l=6 +c1=1 +c2=2
//? constants main:@end +w=4 +s=6
