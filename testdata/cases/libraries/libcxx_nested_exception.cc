// In libc++ assigning to the last exception_ptr destroys its exception.
// cflags: -stdlib=libc++
#include <exception>
static int destroyed;
struct Error { ~Error() { destroyed = 1; } };
int main() {
  std::exception_ptr held;
  try { throw Error(); } catch (...) { held = std::current_exception(); }
  destroyed = 0;
  held = nullptr;
  return !destroyed; // @end
}
//? constants main:@end -destroyed=0
