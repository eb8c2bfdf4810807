// srand and rand write the state array that setstate has chosen.
#include <stdlib.h>
int main(void) {
  static struct { int kind, word; } state;
  char *old = initstate(1, (char *)&state, sizeof state);
  state.word = 0;
  srand(9);
  int seen = state.word; // @seen
  setstate(old);
  return seen != 9;
}
//? constants main:@seen -state.word=0
