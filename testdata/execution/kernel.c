// A value that only the kernel reads.
#include <unistd.h>

int main(int count, char **arguments) {
  int ends[2], sent, received = 0;
  pipe(ends);
  sent = count + 41;
  write(ends[1], &sent, sizeof sent);
  read(ends[0], &received, sizeof received);
  return received != 42;
}
