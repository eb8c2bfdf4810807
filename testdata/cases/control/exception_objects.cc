// The thrown object's virtual functions and destructor run; library calls throw.
#include <exception>
#include <vector>
static int in_what, in_dtor, fallback;
static volatile int port;
struct E : std::exception { const char *what() const noexcept override { port = in_what; return ""; } ~E() { port = in_dtor; } };
int main(int argc, char **) {
  std::vector<int> v(2);
  try {
    port = v.at(argc); // @at
  } catch (...) { return fallback; }
  try {
    throw E(); // @throw
  } catch (const std::exception &e) { e.what(); }
  return 0;
}
//? liveness main:@at +fallback
//? liveness main:@throw +in_what +in_dtor -fallback
