// What the compiler adds, and values that are only carried along.
#include <complex.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stddef.h>
struct small { int set, unset; };
struct one { int unset; };
struct floats { float x, y, z; };
struct big { long set, unset[8]; };
struct bits { unsigned a : 1, b : 7; };
union either { int number; float real; };
typedef int four __attribute__((vector_size(16)));
static int take_small(struct small s) { return s.set; }
static int take_one(struct one s) { return 0; }
static int take_floats(struct floats s) { return s.x; }
static int take_big(struct big s) { return s.set; }
static int take_union(union either u) { return 0; }
static int pass_on(struct one *s) { return take_one(*s); }
static struct one give_one(void) {
  struct one result;
  return result;
}
static struct small give_small(void) {
  struct small result;
  result.set = 1;
  return result;
}
static struct big give_big(void) {
  struct big result;
  result.set = 1;
  result.unset[0] = 2;
  return result;
}
static int next(va_list *list) { return va_arg(*list, int); }
static int sum(int n, ...) {
  va_list list, again;
  va_start(list, n);
  va_copy(again, list);
  n = va_arg(list, int) + next(&again);
  va_end(again);
  va_end(list);
  return n;
}
int main(int argc, char **argv) {
  int unused, sized[argc];
  double real = 0.5;
  const char *text = "text", *pointer;
  char buffer[32] = "", sparse[256] = {1, 2};
  struct small zeroed = {0}, small, listed =
      {1,
       2};
  struct bits cleared = {0}, bits;
  struct one one;
  struct floats floats;
  struct big big;
  union either either;
  atomic_int flag;
  four vector;
  double complex z = 1;
  (void)unused;
  pointer = NULL;
  flag = 1;
  small.set = floats.x = big.set = bits.a = sized[0] = vector[0] = 1;
  give_one();
  return take_small(small) + take_one(one) + pass_on(&one) + take_floats(floats) + take_big(big) +
         take_union(either) + give_small().set + give_big().set + sum(2, 3, 4) + bits.a + sized[0] +
         vector[0];
}
//? check
