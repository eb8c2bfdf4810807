// Each activation has its own constants, and may change its caller's.
static int f(int *up, int n) {
  int mine = 1, keep = 5;
  if (n) f(&mine, n - 1);
  *up = 7; // @after
  return keep;
}
static int *saved;
static int g(int n) {
  int x = 1;
  if (n) { saved = &x; g(0);
    return x; // @g
  }
  *saved = 2;
  return x; // @inner
}
int main(int argc, char **argv) { int t = 0; f(&t, argc); g(argc);
  return t; // @end
}
//? constants main,f:@after -mine +keep=5
//? constants main:@end +t=7
//? constants main,g:@g -x=1
//? constants main,...,g:@inner -x=2
