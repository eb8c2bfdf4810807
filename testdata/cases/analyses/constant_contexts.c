// Constants through conversions in callees, out-parameters, fields and indirect calls.
struct s { int a, b; };
static long widen(unsigned char x) { unsigned char y = x + 200; return y; }
static void add(int *p) { *p += 2; }
static int id(int x) { return x; }
static int twice(int x) { return 2 * x; }
int main(int argc, char **argv) {
  long w1 = widen(100), w2 = widen(1);
  int p = 1, q = 10; add(&p); add(&q);
  struct s s = {1, 2}, t; t = s;
  int (*f)(int) = argc ? id : twice;
  int z = f(0), o = f(1);
  int i = 0; while (i < argc) i++;
  int part = 256; *(char *)&part = 1;
  return 0; // @end
}
//? constants main:@end +z=0 -o -i -part=1 -part=256 -w1=300
//? constants main:@end +p=3 +q=12
//? constants main:@end +s.a=1 +s.b=2 +t.b=2
