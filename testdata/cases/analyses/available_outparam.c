// A write through a parameter ends only the expressions of the variable that was passed.
static int a, b, c, out;
static void set(int *p) { *p = out; }
static void look(int *p) {
  *p = 1;
  return; // @in
}
int main(void) {
  out = a * c; out = b * c;
  set(&a);
  out = a * c; // @one
  look(&a); // @la
  look(&b); // @lb
  set(&b);
}
//? available main:@one +b*c -a*c
//? available main:@la,look:@in -a*c
//? available main:@la,look:@in +b*c
