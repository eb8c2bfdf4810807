// A write of one bit-field leaves its neighbours' definitions.
struct f { unsigned a : 3, b : 5; int whole; };
int main(int argc, char **argv) {
  struct f s;
  s.a = 1; // @a
  s.b = 2; // @b
  s.whole = 3; // @w
  s.b = 4; // @b2
  return s.a + s.b; // @end
}
//? reaching main:@end +s.a@a +s.b@b2 -s.b@b
//? liveness main:@b +s.a -s.whole
//? liveness main:@b2 +s.a -s.b
