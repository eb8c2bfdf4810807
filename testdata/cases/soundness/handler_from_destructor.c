// A destructor's helper registers a handler, which reads what the destructor writes later.
#include <stdlib.h>
#include <unistd.h>
static int status = 1;
static void leave(int code, void *argument) { _exit(*(int *)argument); }
static void arm(void) { on_exit(leave, &status); }
__attribute__((destructor)) static void finish(void) {
  arm();
  status = 0;
} // @end
int main(void) { return 1; }
//? liveness finish:@end +status
//? check
