// Conversions and wrap-around at each width.
enum color { RED, GREEN = 5 };
int main(int argc, char **argv) {
  signed char c = 127; c++;
  unsigned u = 0; u--;
  long l = u; 
  int neg = -3; long wide = neg; unsigned long big = neg;
  short s = 70000 + neg;
  _Bool yes = 5;
  enum color e = GREEN;
  int sh = neg * 4, minus = 10 - neg, inv = -neg;
  unsigned char uc = 200; int sum = uc + 100;
  int same; if (argc) same = 4; else same = 4;
  int differ; if (argc) differ = 4; else differ = 5;
  int zero = argc * 0;
  int left = u << 4, pick = argc ? 3 : 3;
  return 0; // @end
}
//? constants main:@end +c=-128 +u=4294967295 +l=4294967295 +wide=-3 +big=18446744073709551613 +s=4461 +yes=1 +e=5
//? constants main:@end +sh=-12 +minus=13 +inv=3 +sum=300 +same=4 -differ +zero=0 +left=-16 +pick=3
