// An address survives a copy byte by byte, realloc, a union and a struct in registers.
#include <stdlib.h>
struct two { int *first, *second; };
union word { long number; int *pointer; };
static struct two pair(int *first, int *second) { return (struct two){first, second}; }
static void copy(void *to, const void *from, int size) {
  char *out = to;
  const char *in = from;
  while (size--) *out++ = *in++;
}
int main(void) {
  int a = 1, b = 2, c = 3, d = 4, unread = 5;
  int *from = &a, *to;
  copy(&to, &from, sizeof to);
  int **cells = malloc(8);
  cells[0] = &b;
  cells = realloc(cells, 64);
  union word one = {.pointer = &c}, other;
  other.number = one.number;
  struct two both = pair(&d, &unread);
  return *to + *cells[0] + *other.pointer + *both.first; // @end
}
//? liveness main:@end +a +b +c +d -unread
