// Values wrap at their type's width, and read as the type is signed.
enum colour { red, green = 7 };
static long widen(int n) { return n; }
static unsigned long widen_unsigned(unsigned n) { return n + 1ul; }
static long widen_sum(unsigned n) { return n + 1; }
static int promote(signed char c) { return c * 2; }
static int both(signed char c) { return (unsigned short)c; }
static char narrow(long n) { return n + 1; }
static int flag(_Bool b) { return b; }
static int thrice(int n) { return n + n + n - (n << 2) + ~n; }
int main(int argc, char **argv) {
  long minus = widen(-1);
  unsigned long carried = widen_unsigned(-1), top = -1;
  long wrapped = widen_sum(-1);
  int doubled = promote(-100), mixed = both(-1), yes = flag(1), linear = thrice(5);
  signed char low = narrow(127);
  enum colour colour = green;
  int folded = colour / 2 % 2 | 8, zero = 0, undefined = 1 / zero;
  double real = 2;
  int *pointer = 0, array[1] = {3};
  __int128 huge = 1;
  return 0; // @end
}
//? constants main:@end +minus=-1 +carried=4294967296 +top=18446744073709551615 -wrapped=4294967296
//? constants main:@end +doubled=-200 -mixed=-1 +yes=1 +linear=-11 +low=-128 +colour=7 +folded=9
//? constants main:@end -undefined -real -pointer -array -huge -argc
