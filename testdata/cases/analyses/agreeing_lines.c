// Reps, Schwoon and Jha's example (SAS 2003), and different functions that agree at one point.
int x;
volatile int input;
static void p(void) {
  if (input) { // @entry
    x = x + 1;
    p(); // @n7
    x = x - 1;
  } else if (input) {
    x = x - 1;
    p(); // @n12
    x = x + 1;
  }
}
static int either(int n) { return input ? 2 * n + 1 : n + 4; }
static int fixed(int n) {
  while (input) n = 2 * n - 5;
  return n;
}
static int pick(int a, int b) { return input ? a : b; }
static unsigned char twice_or_not(unsigned char c) {
  if (input) c *= 3;
  return c;
}
int main(void) {
  x = 5;
  p();
  int three = either(3), four = either(4);
  int five = fixed(5), six = fixed(6);
  int same = pick(8, 8), differs = pick(8, 9);
  int wraps = twice_or_not(128), apart = twice_or_not(64);
  return 0; // @end
}
//? constants main,(p:@n12,p:@n7)*,p:@entry +x=5
//? constants main,(p:@n12|p:@n7)*,p:@entry -x
//? constants main,p:@n7,p:@n7,p:@n12,p:@entry +x=6
//? constants main:@end +x=5 +three=7 -four +five=5 -six +same=8 -differs +wraps=128 -apart
