// Loops, short circuits, side effects inside an expression, and recursion.
static int a, b, c, out;
static int bump(void) { return ++a; }
static int rec(int n, int m) {
  out = n * m; // @entry
  if (n) rec(n - 1, m); // @call
  return 0; // @back
}
int main(int argc, char **argv) {
  out = a * b;
  while (argc--) {
    out = b + c; // @loop
    a++;
  }
  out = argc && b - c; // @after
  out = a++ * c; // @short
  rec(argc, 2); // @inc
  return 0;
}
//? available main:@loop -a*b -b+c
//? available main:@after -a*b -b+c
//? available main:@short -b-c
//? available main:@inc -a*c
//? available main,rec:@back +n*m
//? available ...,rec:@call +n*m
//? available main,rec:@entry -n*m
