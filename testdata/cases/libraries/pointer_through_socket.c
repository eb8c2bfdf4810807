// A job's address goes through a socket in pieces whose size is known only at run time.
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>
static int done;
static void write_all(int to, const char *bytes, size_t size) {
  for (ssize_t count; size; bytes += count, size -= count) count = write(to, bytes, size);
}
int main(void) {
  int ends[2], *sent = &done, *received;
  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  write_all(ends[1], (char *)&sent, sizeof sent);
  readv(ends[0], &(struct iovec){&received, sizeof received}, 1);
  *received = 1;
  return !done; // @end
}
//? constants main:@end -done=0
