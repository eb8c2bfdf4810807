// The raw system call writes where the pieces lead.
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>
int main(void) {
  int ends[2], sent = 42, got = 0;
  struct iovec piece = {&got, sizeof got};
  pipe(ends);
  write(ends[1], &sent, sizeof sent);
  syscall(SYS_readv, ends[0], &piece, 1);
  return got != sent; // @end
}
//? constants main:@end -got=0 +sent=42
