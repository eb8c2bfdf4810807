// Expressions read as the source has them, and only steady named numbers are operands.
struct point { int x, y; unsigned bit : 1; } s;
int a, b, c, table[4], out, *p;
unsigned u;
char small;
double scale, real;
volatile int port;
int main(int argc, char **argv) {
  long wide = argc;
  out = (a + b) * c;
  out = a - (b - c);
  out = s.x - 1;
  out = small * wide;
  out = -a + ~b;
  out = (a << 2 | b) & c;
  out = u & 0xfffffff0;
  out = (char)a * b;
  real = scale * argc;
  out = port * a + table[1] * a + s.bit * a;
  out = s.y++ * b;
  return 0; // @end
}
//? available main:@end +a+b +(a+b)*c +a-(b-c) +s.x-1 +small*wide +-a+~b +((a<<2)|b)&c
//? available main:@end +u&4294967280 +(int8_t)a*b -a*b +scale*argc
//? available main:@end -port*a -table*a -s.bit*a -s.y*b -s.y+1
