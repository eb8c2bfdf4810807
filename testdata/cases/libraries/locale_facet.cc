// A stream calls the facets of its locale, and its callbacks when the locale changes.
#include <locale>
#include <sstream>
static char point;
static int events;
struct Point : std::num_put<char> {
  iter_type do_put(iter_type to, std::ios_base &, char, double) const override { return *to++ = point; }
};
static void on_event(std::ios_base::event, std::ios_base &, int) { events++; }
int main(int argc, char **) {
  std::ostringstream out;
  out.register_callback(on_event, 0);
  out.imbue(std::locale(out.getloc(), new Point));
  point = '+' + argc;
  out << 1.5; // @print
  return out.str() != "," || events != 1; // @end
}
//? liveness main:@print +point
//? constants main:@end -events=0
//? check
