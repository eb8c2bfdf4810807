// In libc++ inline code gives cout its buffer, whose virtual functions the library calls.
// cflags: -stdlib=libc++
#include <iostream>
static int weight, total;
struct Counter : std::streambuf {
  int overflow(int c) override { total += weight; return c; }
};
int main(int argc, char **) {
  Counter counter;
  std::streambuf *old = std::cout.rdbuf(&counter);
  weight = argc + 20;
  std::cout << 10; // @print
  std::cout.rdbuf(old);
  return total != 42;
}
//? liveness main:@print +weight
//? check
