// Bytes of a struct whose first member is an array are reached from its start.
#include <string.h>
#include <stdio.h>
struct rec { char name[4]; int id; };
static int sum(const void *p, int n) { const char *c = p; int s = 0; for (int i = 0; i < n; i++) s += c[i]; return s; }
static void zero(void *p, int n) { char *c = p; while (n--) *c++ = 0; }
int main(int argc, char **argv) {
  struct rec a, b, c, d, e;
  a.id = 1; b.id = 2; c.id = 3; d.id = 4; e.id = 5;
  zero(&b, sizeof b); // @start
  fwrite(&c, sizeof c, 1, stdout);
  memset(&d, 0, argc);
  return sum(&a, sizeof a) + ((char *)&e)[argc]; // @end
}
//? liveness main:@start +a.id +c.id +e.id
//? constants main:@end -b.id=2 -d.id=4
