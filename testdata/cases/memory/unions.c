// Members of a union overlap.
union u { int i; char c; long l; struct { int lo, hi; } s; };
int main(int argc, char **argv) {
  union u a, b;
  a.l = 1; // @al
  a.c = 2; // @ac
  b.c = 1; // @bc
  b.l = 2; // @bl
  return a.s.hi + a.i + b.i; // @end
}
//? reaching main:@end +a@al +a@ac +b@bl -b@bc
//? liveness main:@ac +a -b
