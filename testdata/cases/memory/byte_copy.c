// Pointers copied byte by byte, tagged or xored keep their targets.
#include <stdint.h>
static void copy(void *d, const void *s, int n) { char *a = d; const char *b = s; while (n--) *a++ = *b++; }
union pun { int *p; double d; };
int main(void) {
  int a = 1, b = 2, c = 3, d = 4, *p = &a, *q;
  copy(&q, &p, sizeof p);
  uintptr_t tagged = (uintptr_t)&b | 1;
  union pun u, v;
  u.p = &c; v.d = u.d;
  int r = *q; // @start
  return r + *(int *)(tagged & ~1ul) + *v.p;
}
//? liveness main:@start +a +b +c -d
