// memcpy, memset, struct assignment and small structs in registers.
#include <string.h>
struct two { int *p, *q; };
struct s { int a, b, c; };
static struct two pack(int *p, int *q) { struct two t = {p, q}; return t; }
static int first(struct two t) { return *t.p; }
int main(int argc, char **argv) {
  int x = 1, y = 2;
  struct s u, v, w;
  u.a = u.b = u.c = v.a = v.b = v.c = w.a = w.b = w.c = 1; // @one
  memset(&u, 0, 8); // @set
  memcpy(&v, &u, sizeof v); // @copy
  memset(&w, 0, argc); // @some
  struct two t = pack(&x, &y), t2;
  t2 = t;
  return first(t2) + v.a + w.a; // @end
}
//? reaching main:@end +u.a@set +u.b@set -u.a@one +u.c@one -u.c@set +v.c@copy -v.c@one +w.a@one +w.a@some +w.c@some
//? liveness main:@set +x -y +u.c -u.a -v.a +w.a
