// At exit the library flushes cout, by the virtual function of the program's buffer.
#include <cstdlib>
#include <iostream>
static int status = 1;
struct Sink : std::streambuf { int sync() override { std::_Exit(status); } };
int main() {
  std::cout.rdbuf(new Sink);
  status = 0;
  return 1; // @end
}
//? liveness main:@end +status
//? check
