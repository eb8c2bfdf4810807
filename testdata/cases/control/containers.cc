// Pointers and callables survive the standard containers.
#include <map>
#include <list>
#include <vector>
#include <functional>
#include <unordered_map>
#include <memory>
static int a, b, c, d, e, f, idle;
struct X { ~X() { idle = f; } };
int main() {
  std::map<int, int *> m; m[1] = &a; m[2] = &a;
  std::list<int *> l; l.push_back(&b);
  std::vector<int *> v; v.push_back(&c); v.push_back(&c);
  std::function<int()> fn = [] { return d; };
  std::unordered_map<int, int *> u; u[0] = &e;
  auto s = std::make_shared<X>();
  int r = 0; // @start
  for (auto &p : m) r += *p.second;
  return r + *l.front() + *v[0] + fn() + *u[0];
}
//? liveness main:@start +a +b +c +d +e +f -idle
