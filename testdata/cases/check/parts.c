// Whole structs, arrays, bit-fields and unions.
#include <string.h>
int input(void);
struct s { int a, b; }; struct f { unsigned a : 1, b : 1; };
int main(void) {
  struct s x, y = {input(), 2}, z; struct f f; int t[2]; char buf[4];
  x = y; // ! dead-store x
  x.a = 1; x.b = 2;
  z = y;
  t[0] = input(); // ! dead-store t
  memset(buf, 0, 4); // ! dead-store buf
  f.a = 1; // ! dead-store f.a
  f.a = 0;
  int r = f.b; // ! uninitialized-read f.b
  return r + x.a + x.b + z.a + f.a;
}
//? check
