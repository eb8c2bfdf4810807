// Arrays inside structs and structs inside arrays are updated weakly.
struct s { int n; int cells[3]; int after; };
struct p { int x, y; };
static void fill(int *p, int n) {
  while (n--) *p++ = 0; // @fill
}
int main(int argc, char **argv) {
  struct s s; struct p t[2];
  s.n = 1; s.after = 2; s.cells[2] = 4; // @s
  t[0].x = 1; // @t0
  t[1].x = 2; // @t1
  fill(s.cells, 2); // @call
  return s.n + s.cells[2] + t[0].x; // @end
}
//? reaching main:@end +s.cells@s +s.cells@fill -s.n@fill -s.after@fill +t@t0 +t@t1
//? liveness main:@call +s.n +s.cells -s.after +t
