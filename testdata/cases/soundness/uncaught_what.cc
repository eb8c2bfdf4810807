// The handler of an uncaught exception calls what() before any destructor has run.
#include <cstdlib>
#include <exception>
static int depth;
struct Error : std::exception {
  const char *what() const noexcept override { std::_Exit(depth != 1); }
};
struct Guard { Guard() { depth = 1; } ~Guard() { depth = 2; } };
int main() {
  Guard guard;
  throw Error();
}
//? constants ...,Error::what -depth=2
//? check
