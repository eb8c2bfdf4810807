// The C++ library calls overrides, handlers and stored exceptions.
#include <ostream>
#include <exception>
#include <mutex>
#include <cstdlib>
static int a, b, c, d; static volatile int port;
struct Buf : std::streambuf { int overflow(int) override { return a; } };
struct T { ~T() { port = d; } };
thread_local T t;
int main() {
  Buf buf; std::ostream o(&buf); std::once_flag once;
  std::set_terminate([] { port = b; std::abort(); });
  (void)&t;
  o << 1; // @start
  std::call_once(once, [] { port = c; });
  throw 1; // @throw
}
//? liveness main:@start +a +b +c
//? liveness main:@throw +b
