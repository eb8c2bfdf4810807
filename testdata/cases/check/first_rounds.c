// Reads whose first execution finds no value, although a later round would.
#include <stdlib.h>
int input(void);
struct totals { int count; };
static void add(int *sum, int n) {
  *sum += n; // ! uninitialized-read total
}
static int peek(const int *in) {
  return *in; // ! uninitialized-read last
}
static void refill(int *out) { *out = input(); }
int main(int argc, char **argv) {
  int best, total, last, token, previous, counts[4], sum = 0;
  struct totals *totals = malloc(sizeof *totals);
  for (int i = 0; i < argc; i++) {
    int n = input();
    if (n > best) best = n; // ! uninitialized-read best
    add(&total, n);
    sum += peek(&last);
    last = n;
    counts[n & 3]++; // ! uninitialized-read counts
    totals->count++; // ! uninitialized-read *
    if (n > 3) sum += previous;
    previous = n;
  }
  while (token) refill(&token); // ! uninitialized-read token
  return sum;
}
//? check
