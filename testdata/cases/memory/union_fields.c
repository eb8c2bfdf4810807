// A union inside a struct, and a write that covers all of it.
struct v { int tag; union { int i; float f; } u; struct { int x, y; }; };
int main(void) {
  struct v v;
  v.tag = 1; v.x = v.y = 1;
  v.u.i = 1; // @i
  v.u.f = 2; // @f
  return v.u.i + v.x; // @end
}
//? reaching main:@end +v.u@f -v.u@i
//? liveness main:@f -v.u +v.x -v.y -v.tag
