// In a large program, an object that is made in an array of bytes is there behind a `void *` too.
#include <new>
#include <string.h>
#include "large.h"
struct State { virtual int step() { return 1; } };
struct Done : State { int step() override { return 2; } };
struct Header { int length, kind; };
static int run(State *state) {
  int first = state->step();
  state = new (state) Done;
  return first + state->step();
}
int main() {
  fill();
  void *buffer = operator new(64);
  Header *header = (Header *)pooled(buffer), copy;
  header->length = 1;
  header->kind = 2; // @kind
  memcpy(&copy, buffer, sizeof copy); // @copy
  alignas(State) char room[sizeof(State)];
  return run((State *)pooled(new (room) State)) + copy.kind != 5;
}
//? liveness main,run,State::step
//? liveness main:@copy ?header->kind +any
