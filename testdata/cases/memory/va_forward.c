// va_list forwarded, copied, and structs passed through the dots.
#include <stdarg.h>
#include <stdio.h>
struct big { int *p; long a, b, c; };
static int take(va_list l) { return *va_arg(l, struct big).p; }
static int f(int n, ...) { va_list a, b; va_start(a, n); va_copy(b, a); int r = take(b); va_end(b); va_end(a); return r; }
static void say(const char *s, ...) { va_list a; va_start(a, s); vprintf(s, a); va_end(a); }
static void scan(const char *s, ...) { va_list a; va_start(a, s); vscanf(s, a); va_end(a); }
int main(void) {
  int x = 1, y = 2, z = 3;
  char t[4] = "abc";
  struct big b = {&x};
  say("%s", t); // @start
  scan("%d", &z);
  return f(1, b) + z; // @end
}
//? liveness main:@start +x +t -y
//? reaching main:@end +z@external -y@external
//? constants main:@end -z +y=2
