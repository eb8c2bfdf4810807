// Static locals of one name in two functions, and main called again.
static int f(void) { static int n = 1;
  return n++; // @f
}
static int g(void) { static int n = 10;
  return n++; // @g
}
int main(int argc, char **argv) {
  f(); // @one
  g();
  f(); // @two
  return 0; // @end
}
//? constants main:@two,f:@f +n=2
//? constants main:@end +n=3 +n=11
//? liveness main:@end -n
