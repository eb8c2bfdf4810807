// Each activation and each call starts with fresh locals.
static int f(int n) {
  int x;
  if (n) { x = 1; return f(n - 1) + x; }
  return x; // ! uninitialized-read x
}
static int g(int *up, int n) {
  int mine;
  if (!n) return *up;
  mine = n;
  return g(&mine, n - 1);
}
static void h(int *up, int n) {
  int mine;
  if (n) { h(&mine, n - 1); *up = mine; } else *up = 0;
}
int main(int argc, char **argv) { int one = 1, o; h(&o, argc); return f(argc) + g(&one, argc) + o; }
//? check
