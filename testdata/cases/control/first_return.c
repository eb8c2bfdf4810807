// setjmp's first return and its second take different branches.
#include <setjmp.h>
static jmp_buf recover;
static int code;
static void fail(void) {
  code = 7; // @code
  longjmp(recover, 1);
}
int main(int argc, char **argv) {
  if (setjmp(recover) == 0) {
    if (argc > 1) fail(); // @try
    return 0;
  }
  return code; // @caught
}
//? reaching main:@caught +code@code -code@initial
//? reaching main:@try +code@initial -code@code
