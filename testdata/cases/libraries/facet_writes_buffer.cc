// A facet of the library's writes through the program's own buffer.
#include <locale>
#include <ostream>
static int written;
struct Counter : std::streambuf { int overflow(int c) override { written++; return c; } };
int main() {
  Counter counter;
  std::ostream out(&counter);
  auto &numbers = std::use_facet<std::num_put<char>>(std::locale::classic());
  struct Open : std::num_put<char> { using std::num_put<char>::do_put; };
  using Put = std::ostreambuf_iterator<char>;
  Put (std::num_put<char>::*put)(Put, std::ios_base &, char, long) const = &Open::do_put;
  Put to(&counter);
  written = 0;
  (numbers.*put)(to, out, ' ', 42L);
  return written != 2; // @end
}
//? constants main:@end -written=0
