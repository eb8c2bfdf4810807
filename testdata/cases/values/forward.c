// With --forward, the slice has the lines that the value goes on to, and returns only to its own caller.
// options: --forward
#include <stdio.h>
static int total;
static int twice(int n) {
  return 2 * n; // @twice
}
static void add(int *sum, int n) { *sum += n; } // @add
int main(int argc, char **argv) {
  int secret = argc; // @before
  int other = 4; // @start
  int a = twice(secret); // @a
  int b = twice(other); // @b
  add(&total, a);
  printf("%d\n", total); // @print
  printf("%d\n", b); // @harmless
  total = 0;
  secret = 0;
  if (a) other = 1; // @test
  return total + secret + other < 0; // @end
}
//? slice main:@start ?secret +@a +a +@twice +@add +total +@print +@test -other -@before -@b -@harmless -@end
//? slice main:@b,twice:@twice ?n +@b +@harmless -@a -@print
//? slice main:@b,twice:@twice ?a +@add +@print -@harmless
