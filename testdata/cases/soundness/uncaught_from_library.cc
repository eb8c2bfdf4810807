// The library throws, nothing catches it, and the handler sees the stack as it was.
#include <cstdlib>
#include <exception>
#include <vector>
static int stage;
struct Stage { Stage() { stage = 1; } ~Stage() { stage = 2; } };
static void report() {
  std::_Exit(stage != 1); // @report
}
static int pick() { Stage guard; return std::vector<int>().at(3); }
int main() {
  std::set_terminate(report);
  return pick() + 1;
}
//? constants ...,report:@report -stage=2
//? liveness main,pick,...,report +stage
//? check
