// Objects that get their values in a second step, on every path that can be taken.
// options: --enable maybe-uninitialized
#include <memory>
#include <vector>
int input();
struct Joint {
  int index;
  Joint() {}
  void prepare(int n) { index = n; }
  int solve() const { return index; }
};
struct Timer { int start; Timer() {} };
struct Point { int x; Point() {} explicit Point(int n) : x(n) {} };
static int step(std::vector<Joint> &joints, int count) {
  int sum = 0;
  for (int i = 0; i < count; i++) joints[i].prepare(i);
  for (int i = 0; i < count; i++) sum += joints[i].solve();
  return sum;
}
int main() {
  std::vector<Joint> joints(4);
  int sum = step(joints, input());
  int is_timed = input();
  auto timer = std::make_unique<Timer>();
  if (is_timed) timer->start = input();
  if (is_timed) sum += timer->start;
  auto known = std::make_unique<Point>(1);
  auto unknown = std::make_unique<Point>();
  return sum + known->x;
}
//? check
