// A conversion of the program's own reads what its argument points to.
#include <printf.h>
#include <stdio.h>
struct point { int x; };
static int show(FILE *out, const struct printf_info *info, const void *const *arguments) {
  return fprintf(out, "%d", (*(struct point *const *)arguments[0])->x);
}
static int describe(const struct printf_info *info, size_t n, int *types, int *sizes) {
  if (n) types[0] = PA_POINTER;
  return 1;
}
int main(int argc, char **argv) {
  struct point point;
  register_printf_specifier('p', show, describe);
  point.x = argc + 9;
  return printf("%p", &point) != 2; // @print
}
//? liveness main:@print +point.x
//? check
