// Writes through a copy of a parameter, a reference member and a returned this.
struct ctx { int *out; };
static void put(struct ctx *c) {
  *c->out = 1; // @put
}
static void copy(int *p) { int *q = p;
  *q = 2; // @copy
}
static void cast(void *v) { int *q = (int *)v; *q = 3; }
int main(void) {
  int a = 0, b = 0, c = 0, d = 0, e = 0; // @zero
  struct ctx x = {&a};
  put(&x); // @start
  copy(&b); copy(&c); cast(&d); cast(&e);
  return a + b + c + d + e;
}
//? liveness main:@start -a -b -c -d -e
