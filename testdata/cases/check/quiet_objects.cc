// Ordinary C++ classes, bindings and streams: nothing to report.
#include <memory>
#include <sstream>
#include <tuple>
struct Empty {};
struct P { int x, y; P(int a) : x(a), y(0) {} };
struct Base { virtual int f() = 0; virtual ~Base() {} };
struct D : Base { int v = 3; int f() override { return v; } };
struct Restore { int &r; int old; Restore(int &r) : r(r), old(r) {} ~Restore() { r = old; } };
static int tag(Empty) { return 1; }
static std::pair<int, int> two() { return {1, 2}; }
int main(int argc, char **argv) {
  Empty e; int n, a, b, level = argc;
  std::istringstream in(argv[0]);
  in >> n;
  std::tie(a, b) = two();
  auto [c, d] = two();
  std::unique_ptr<Base> p(new D);
  P q(argc);
  { Restore r(level); level = 2; n += level; }
  int t[2] = {1, 2};
  for (int &v : t) v = argc;
  return tag(e) + n + a + b + c + d + p->f() + q.x + q.y + level + t[0];
}
//? check
