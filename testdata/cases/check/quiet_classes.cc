// Constructors, destructors, handlers, bindings and copies of objects.
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>
struct Shape {
  virtual ~Shape() {}
  virtual int sides() const { return 0; }
};
struct Square : Shape {
  Square() : area(0) {}
  int sides() const override { return 4 + area; }
  int area, colour = 7;
};
struct Lazy {
  Lazy() : is_known(false) {}
  Lazy(const Lazy &other) : is_known(other.is_known), value(other.value) {}
  bool is_known;
  int value;
};
struct Named { std::string name; int unset; };
struct Guard {
  explicit Guard(int &count) : count(count) { ++count; }
  ~Guard() { --count; }
  int &count;
};
static int depth;
static std::tuple<int, int> divide(int n) { return {n / 2, n % 2}; }
static Named name(const char *text) {
  Named result;
  result.name = text;
  return result;
}
static int risky(int n) {
  Guard guard(depth);
  if (n > 3) throw std::runtime_error("many");
  if (n > 2) throw n;
  return depth;
}
int main(int argc, char **argv) {
  int stage, sum = 0;
  try {
    stage = 1;
    sum += risky(argc);
    stage = 2;
    sum += risky(argc + 1);
  } catch (const std::exception &unused) {
    sum += stage;
  } catch (int code) {
  }
  Square square;
  square.area = argc;
  const Shape &shape = square;
  Lazy lazy;
  Lazy copy = lazy;
  if (argc > 5) copy.value = 1;
  if (argc > 2) copy.is_known = true;
  Named named = name(argv[0]), other = named;
  auto [half, rest] = divide(argc);
  std::optional<int> maybe;
  if (argc > 1) maybe = argc;
  std::map<int, int> counts{{1, 2}};
  for (const auto &[key, count] : counts) sum += count;
  auto owned = std::make_unique<int>();
  static int once = argc;
  int filled;
  [&] { filled = argc; }();
  return sum + shape.sides() + (copy.is_known ? copy.value : 0) + other.name.size() + half +
         maybe.value_or(0) + *owned + filled + once + risky(0);
}
//? check
