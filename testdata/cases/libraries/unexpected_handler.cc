// cflags: -std=c++14
// The handler replaces an exception that the specification forbids.
#include <exception>
static int replaced;
static void replace() { replaced = 1; throw 2; }
static void work() throw(int) { throw 'c'; }
int main() {
  std::set_unexpected(replace);
  replaced = 0;
  try { work(); } catch (int) {}
  return !replaced; // @end
}
//? constants main:@end -replaced=0
