// A struct is reached through its first member and through a prefix type.
#include <string.h>
struct base { int kind; };
struct derived { struct base b; int x, y; };
struct v { int x, y, z; };
static int get(struct base *b) { return ((struct derived *)b)->y; }
static int sum(void *p, int n) { int s = 0; for (int i = 0; i < n; i++) s += ((unsigned char *)p)[i]; return s; }
static void zero(void *p, int n) { char *c = p; while (n--) *c++ = 0; }
int main(int argc, char **argv) {
  struct derived d = {{1}, 2, 3};
  struct v v = {1, 2, 3}, w = {1, 2, 3}, u = {1, 2, 3}, t = {1, 2, 3};
  int r = get(&d.b); // @start
  zero(&w, sizeof w);
  memset(&t.y, 0, 8);
  return r + sum(&v, sizeof v) + (&u.x)[argc]; // @end
}
//? liveness main:@start +d.y -d.x +v.x +v.z +u.z
//? constants main:@end -w.z=3 -t.z=3 +t.x=1
