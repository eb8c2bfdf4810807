// Two parameters that name one variable.
static int g;
static int both(int *p, int *q) { *p = 1; *q = 2; return *p; }
static int glob(int *p) { g = 1; *p = 2; return g; }
static int expr(int *p, int k) {
  int r = g * k;
  *p = 0;
  return r; // @expr
}
int main(void) {
  int a, b, c;
  int same = both(&a, &a), apart = both(&b, &c), through = glob(&g);
  expr(&g, 2); // @g
  expr(&a, 2); // @a
  return 0;
}
//? constants main:@g -same=1 -apart=2 -through=1 +b=1 +c=2
//? available main:@g,expr:@expr -g*k
