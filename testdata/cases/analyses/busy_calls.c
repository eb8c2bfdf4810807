// Busy expressions by stack, across a library call and in both branches.
#include <stdio.h>
static int a, b, out;
static void look(int n) {
  if (n) out = n + a; else out = (n + a) * 2; // @look
}
int main(int argc, char **argv) {
  int x = argc, y = argc;
  look(1); // @one
  printf("%d", x); // @p
  out = x * y; out = a - b;
  scanf("%d", &x); // @s
  return x + y;
}
//? busy main:@one +x*y +a-b -x+y
//? busy main,look:@look +n+a +a-b +x*y
//? busy main:@s -x+y
