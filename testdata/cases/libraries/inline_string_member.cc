// In C++20 the string's own code is in the input, and stays inside the string too.
// cflags: -std=c++20
#include <string>
struct Log { int before = 1; std::string text; int after = 2; };
int main(int, char **argv) {
  Log log;
  log.text += argv[0];
  return log.before + log.after != 3; // @end
}
//? constants main:@end +log.before=1 +log.after=2
