// Nested expressions, fields, and a value loaded before its variable changes.
struct s { int x, y; };
static int g, h, out;
static int change(void) { g = 9; return 1; }
int main(int argc, char **argv) {
  struct s s = {argc, argc};
  int a = argc, b = argc;
  out = (a + b) * s.x; out = s.y - 1;
  s.x = 0; // @one
  g = 1; // @two
  int old = g + change();
  int i = 1, j = i++, k = ++i;
  out = (a = a * b); // @assign
  return out; // @end
}
//? available main:@one +(a+b)*s.x +a+b +s.y-1
//? available main:@two -(a+b)*s.x +a+b +s.y-1
//? available main:@end -a*b -a+b
//? constants main:@end +j=1 +k=3 +i=3 +g=9 -old=10
