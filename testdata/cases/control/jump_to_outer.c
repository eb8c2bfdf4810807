// A jump to the outer of two buffers.
#include <setjmp.h>
static jmp_buf a, b; static int x, y, z;
static void deep(int n) {
  z = 1; // @z
  longjmp(n ? a : b, 1); // @j
}
static int mid(int n) { if (setjmp(b)) return y; deep(n); return 0; }
int main(int argc, char **argv) {
  if (setjmp(a))
    return x + z; // @caught
  return mid(argc);
}
//? liveness main,mid,deep:@j +x +y +z
//? reaching main:@caught +z@z
