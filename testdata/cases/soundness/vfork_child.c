// The child of a vfork writes its parent's memory.
#include <unistd.h>
static volatile int port;
int main(void) {
  static int failed;
  if (vfork() == 0) {
    execl("/nonexistent", "x", (char *)0);
    failed = 1; // @failed
    _exit(1);
  }
  return !failed; // @end
}
//? reaching main:@end +failed@failed
//? check
