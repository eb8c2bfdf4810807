// Elements are told apart through calls, pointers, rows and members, as long as each index is known.
// options: --enable maybe-uninitialized
#include <alloca.h>
#include <string.h>
int input(void);
struct point { int x, y; };
static void fill(int *cells, int count) {
  for (int i = 0; i < count; i++) cells[i] = i;
}
static int total(const int *from, const int *to) {
  int sum = 0;
  while (from != to) sum += *from++; // ! uninitialized-read short_by_one
  return sum;
}
static int calls(void) {
  int short_by_one[6], full[6];
  fill(short_by_one, 5);
  fill(full, 6);
  return total(full, full + 6) + total(short_by_one, short_by_one + 6);
}
static int shapes(void) {
  int rows[2][3], even[8], cleared[4], sum = 0;
  struct point points[2];
  for (int column = 2; column >= 0; column--) rows[0][column] = 1;
  for (int i = 0; i < 8; i += 2) even[i] = input() ? 1 : 2;
  memset(cleared, 0, 4);
  points[0].x = points[1].x = 1;
  sum += rows[0][2] + even[6] + cleared[0] + points[1].x;
  sum += rows[1][0];  // ! uninitialized-read rows
  sum += even[3];     // ! uninitialized-read even
  sum += cleared[1];  // ! uninitialized-read cleared
  return sum + points[1].y; // ! uninitialized-read points
}
static int some_paths(int n) {
  int pair[2];
  pair[0] = 1;
  if (n) pair[1] = 2;
  return pair[0] + pair[1]; // ! maybe-uninitialized pair
}
static int unknown(int n) {
  int counted[8], indexed[8], *scratch = alloca(8);
  for (int i = 0; i < n; i++) counted[i] = i;
  indexed[n & 7] = 1;
  scratch[0] = scratch[1] = n;
  return counted[0] + indexed[3] + scratch[1];
}
int main(int argc, char **argv) { return calls() + shapes() + some_paths(input()) + unknown(input()); }
//? check
