// Each function writes its output just when its result says so.
#include <stdbool.h>
#include <stddef.h>
enum result { MISSING, BROKEN, FOUND, BUSY };
struct pair { int error, extra; };
struct wide { long error; const char *why; };
static int negative(int n, int *out) { if (n > 9) return -22; *out = n; return n > 3 ? 2 : 0; }
static int *pointer(int n, int *out) { if (n > 9) return NULL; *out = n; return out; }
static bool truth(int n, int *out) { if (n > 9) return false; *out = n; return true; }
static enum result find(int n, int *out) {
  if (n > 9) return n > 20 ? MISSING : BUSY;
  if (n > 8) return BROKEN;
  *out = n;
  return FOUND;
}
static int passed_up(int n, int *out) { int rc; if ((rc = negative(n, out)) < 0) return rc; return 0; }
static struct pair small(int n, int *out) {
  if (n > 9) return (struct pair){1, n};
  *out = n;
  return (struct pair){0, n};
}
static struct wide two_registers(int n, int *out) {
  struct wide w = {0, NULL};
  if (n > 9) w.error = 5; else *out = n;
  return w;
}
static void by_pointer(int n, int *out, int *error) { *error = n > 9; if (!*error) *out = n; }
static int recursive(int n, int *out) {
  if (n > 9) return -1;
  if (n & 1) return recursive(n + 3, out);
  *out = n;
  return 0;
}
int main(int argc, char **argv) {
  int a, b, c, d, e, f, g, h, i, error, sum = 0;
  if (negative(argc, &a) >= 0)
    sum += a; // @a
  if (pointer(argc, &b))
    sum += b; // @b
  bool ok = truth(argc, &c);
  if (ok)
    sum += c; // @c
  switch (find(argc, &d)) {
  case FOUND:
    sum += d; // @d
    break;
  default:
    sum++; // @default
  }
  if (!passed_up(argc, &e))
    sum += e; // @e
  if (small(argc, &f).error == 0)
    sum += f; // @f
  if (!two_registers(argc, &g).error)
    sum += g; // @g
  by_pointer(argc, &h, &error);
  if (!error)
    sum += h; // @h
  if (recursive(argc, &i) == 0)
    sum += i; // @i
  return sum; // @end
}
//? reaching main:@a -a@uninitialized
//? reaching main:@b -b@uninitialized
//? reaching main:@c -c@uninitialized
//? reaching main:@d -d@uninitialized
//? reaching main:@default +d@uninitialized
//? reaching main:@e -e@uninitialized
//? reaching main:@f -f@uninitialized
//? reaching main:@g -g@uninitialized
//? reaching main:@h -h@uninitialized
//? reaching main:@i -i@uninitialized
//? reaching main:@end +a@uninitialized +e@uninitialized +i@uninitialized
