// A call of a pure virtual function ends in the handler of std::terminate.
#include <cstdlib>
#include <exception>
static int status;
static void leave() { std::_Exit(status); }
struct Base { Base() { start(); } void start() { run(); } virtual void run() = 0; };
struct Derived : Base { void run() override {} };
int main() {
  std::set_terminate(leave);
  status = 0;
  Derived object; // @make
}
//? liveness main:@make +status
