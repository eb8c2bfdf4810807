// The recovery branch is entered only by a jump, whether setjmp's result is tested at once or kept first.
#include <setjmp.h>
static jmp_buf jb; static int a, b, c;
static int by_not(void) {
  if (!setjmp(jb)) {
    a = 1; // @a
    longjmp(jb, 1);
  }
  return a; // @not
}
static int by_switch(void) {
  switch (setjmp(jb)) {
  case 0:
    b = 1; // @b
    longjmp(jb, 1);
  default:
    return b; // @switch
  }
}
static int by_variable(void) {
  int rc = setjmp(jb);
  if (rc) // @test
    return c; // @var
  c = 1; // @c
  longjmp(jb, 1);
}
int main(int argc, char **argv) { return argc == 1 ? by_not() : argc == 2 ? by_switch() : by_variable(); }
//? reaching main,by_not:@not +a@a -a@initial
//? reaching main,by_switch:@switch +b@b
//? reaching main,by_variable:@var +c@c -c@initial
//? reaching main,by_variable:@test +c@c +c@initial
//? liveness main,by_variable:@test +c +rc
