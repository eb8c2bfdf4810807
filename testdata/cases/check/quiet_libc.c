// Outputs of the C library are written, and its inputs are read.
#define _GNU_SOURCE
#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <math.h>
#include <time.h>
#include <unistd.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/select.h>
#include <netinet/in.h>
int main(int argc, char **argv) {
  struct stat st; struct tm tm; time_t now; int fds[2], status, e, on, avail; char *end, *s, buf[8]; void *al;
  struct timespec ts; struct pollfd p; struct sockaddr_in a; socklen_t len; fd_set set; struct timeval tv;
  stat("x", &st); time(&now); localtime_r(&now, &tm); pipe(fds); wait(&status); frexp(1.0, &e);
  errno = 0;
  opterr = 0; optind = 1;
  getopt(argc, argv, "a");
  strtod(argv[0], &end); asprintf(&s, "x"); posix_memalign(&al, 16, 16); read(0, buf, 8);
  ts.tv_sec = 1; ts.tv_nsec = 2; nanosleep(&ts, 0);
  p.fd = 0; p.events = POLLIN; poll(&p, 1, 0);
  on = 1; setsockopt(0, 1, 1, &on, 4); ioctl(0, FIONREAD, &avail);
  len = sizeof a; accept(0, (struct sockaddr *)&a, &len);
  FD_ZERO(&set); FD_SET(0, &set); tv.tv_sec = 1; tv.tv_usec = 0; select(1, &set, 0, 0, &tv);
  tm.tm_mday = 1; mktime(&tm);
  return st.st_size + tm.tm_year + fds[0] + WEXITSTATUS(status) + e + *end + *s + !al + buf[0] + p.revents + avail + a.sin_port;
}
//? check
