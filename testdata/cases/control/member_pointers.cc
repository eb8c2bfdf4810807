// Pointers to members, lambdas and dynamic_cast.
static int g1, g2, g3;
struct S { int x, y; int f() { return g1; } virtual int v() { return g2; } virtual ~S() {} };
struct T : S { int z; };
int main(int argc, char **) {
  T s; s.x = s.y = s.z = 1;
  int (S::*m)() = argc ? &S::f : &S::v;
  int S::*d = &S::y;
  int cap = 1, copy = 2;
  auto l = [&cap, copy] { return cap + copy; };
  S *base = &s;
  int r = (s.*m)(); // @start
  return r + s.*d + l() + dynamic_cast<T *>(base)->z;
}
//? liveness main:@start +g1 +g2 +s.y +s.z +cap -copy
