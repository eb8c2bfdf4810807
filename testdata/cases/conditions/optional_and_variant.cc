// The standard library's sum types say whether a call has written its output.
// cflags: -std=c++17
#include <optional>
#include <variant>
static void never() {}
static std::optional<int> parse(int n, int &out) {
  if (n > 9) return std::nullopt;
  out = n;
  return n;
}
static std::variant<int, const char *> either(int n, int &out) {
  if (n > 9) return "too large";
  out = n;
  return n;
}
static int twice(const std::optional<long> &limit) {
  int saved;
  if (limit) saved = 1;
  if (limit.has_value())
    return saved; // @twice
  return 0;
}
int main(int argc, char **) {
  int a, b, c, sum = 0;
  if (auto found = parse(argc, a))
    sum += a; // @optional
  if (either(argc, b).index() == 0)
    sum += b; // @index
  auto result = either(argc, c);
  if (std::get_if<int>(&result))
    sum += c; // @get
  std::optional<int> empty, full = 3;
  if (empty || !full) never();
  std::optional<long> limit;
  if (argc > 2) limit = argc;
  return sum + twice(limit); // @end
}
//? reaching main:@optional -a@uninitialized
//? reaching main:@index -b@uninitialized
//? reaching main:@get -c@uninitialized
//? reaching main:@end +a@uninitialized +b@uninitialized
//? reaching main,twice:@twice -saved@uninitialized
//? liveness main,never impossible
