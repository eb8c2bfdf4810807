// An out-parameter is not written on the path that throws.
static void set(int &r, int c) {
  if (c) throw 1;
  r = 2; // @set
}
int main(int argc, char **) {
  int a = 1; // @one
  try {
    set(a, argc); // @call
  } catch (...) {
    return a; // @caught
  }
  return a; // @end
}
//? liveness main:@call +a
//? reaching main:@caught +a@one -a@set
//? reaching main:@end +a@set -a@one
//? constants main:@caught +a=1
