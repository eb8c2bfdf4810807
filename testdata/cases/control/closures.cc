// Lambdas, member pointers and containers keep what they refer to alive.
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>
int by_member, not_by_member;
struct Base {
  virtual ~Base() = default;
  virtual int get() { return not_by_member; }
};
struct Derived : Base {
  int get() override { return by_member; }
};
int main() {
  int captured = 1, in_vector = 2, in_map = 3, alone = 4;
  std::function<int()> later = [&] { return captured; };
  std::vector<int *> cells;
  cells.push_back(&in_vector);
  std::map<std::string, int *> named;
  named["a"] = &in_map;
  std::unique_ptr<Base> object = std::make_unique<Derived>();
  int (Base::*member)() = &Base::get;
  return later() + *cells[0] + *named.begin()->second + ((*object).*member)(); // @end
}
//? liveness main:@end +captured +in_vector +in_map +by_member -alone
