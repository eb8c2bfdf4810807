// A possible write under any name kills, and each activation has its own expressions.
void unknown(int *);
static int a, b, c, out, *kept;
static volatile int input;
static void look(void) {}
static void set(int *p) { *p = 1; }
static void compute(void) { out = a * b; }
static void compute_then_set(int *p, int n) {
  out = b * c + n * c;
  *p = 1;
  look(); // @set
}
static void set_kept(void) { *kept = 1; }
static void set_a(void) { a = 2; }
static void nest(int n) {
  look(); // @fresh
  out = n * 3;
  if (input) nest(n + 1); // @deeper
  look(); // @back
  n = 0;
}
int main(int argc, char **argv) {
  int x = argc, y = argc, z = argc, w = argc;
  kept = input ? &z : &out;
  unknown(&w);
  compute();
  out = x * 2 + y * 2 + z * 2 + w * 2 + y * a + y * b;
  set(&x); // @all
  set_kept();
  unknown(0);
  look(); // @some
  set_a();
  compute_then_set(&x, 1); // @local
  compute_then_set(&c, 1); // @global
  nest(0); // @nest
  return 0;
}
//? available main:@all +a*b +x*2 +y*2 +z*2 +w*2 +y*a
//? available main:@some +a*b -x*2 +y*2 -z*2 -w*2 +y*a
//? available main:@local -a*b -y*a +y*b
//? available main:@local,compute_then_set:@set +b*c
//? available main:@global,compute_then_set:@set -b*c -n*c
//? available ...,compute_then_set:@set,look -b*c
//? available main:@nest -b*c +y*b
//? available ...,nest:@fresh -n*3
//? available ...,nest:@back +n*3 -n+1
