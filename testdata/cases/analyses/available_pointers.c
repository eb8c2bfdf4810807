// Writes through pointers, callees and unknown code end availability.
void unknown(void);
int e, f;
static int s, t, out;
static void set(int *p) { *p = 1; }
int main(int argc, char **argv) {
  int a = argc, b = argc, c = argc, d = argc;
  out = a + b; out = c * d; out = e - f; out = s / t; out = b << 2;
  set(&a); // @start
  unknown(); // @one
  *(argc ? &c : &s) = 2; // @two
  b = b + d; // @three
  return out; // @end
}
//? available main:@start +a+b +c*d +e-f +s/t +b<<2
//? available main:@one -a+b +c*d +e-f
//? available main:@two -e-f +s/t +c*d
//? available main:@three -c*d -s/t +b<<2
//? available main:@end -b+d -b<<2
