// A callee writes one of two pointees, or an element past the first.
static void either(int *p, int *q, int c) { *(c ? p : q) = 1; }
static void second(int *p) { p[1] = 1; }
static void first(int *p) { *p = 1; }
static void swap(int *p, int *q) { int t = *p; *p = *q; *q = t; }
static void rot(int *p, int *q, int n) { if (n) rot(q, p, n - 1); else *p = 1; }
int main(int argc, char **argv) {
  int a = 0, b = 0, t[2] = {0}, u[2] = {0}, x = 1, y = 2, m = 0, n = 0;
  either(&a, &b, argc); // @start
  second(t); first(u); swap(&x, &y); rot(&m, &n, argc);
  return a + b + t[0] + u[1] + x + m + n; // @end
}
//? liveness main:@start +a +b +t +u +y +m +n
//? constants main:@end -a -b -m -n -x=1 -y=2
//? constants main:@end +x=2 +y=1
