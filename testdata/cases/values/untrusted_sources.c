// Text from arguments, files and sockets goes through the string functions, loops, structs and wrappers.
// options: --enable untrusted-command --enable untrusted-format
#define _GNU_SOURCE
#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>
struct job { char name[32]; char command[32]; const char *note; };
static void say(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vfprintf(stderr, format, list); // ! untrusted-format *
  va_end(list);
}
static void safe_say(const char *format, ...) {
  va_list list;
  va_start(list, format);
  vfprintf(stderr, format, list);
  va_end(list);
}
static void compose(char *line, const char *format, ...) {
  va_list list;
  va_start(list, format);
  vsnprintf(line, 64, format, list);
  va_end(list);
}
static void lower(char *to, const char *from) { while ((*to++ = tolower(*from++))) {} }
static void reset(char *line) { strcpy(line, "true"); }
static void from_arguments(int argc, char **argv) {
  char line[64], other[64];
  system(argv[1]); // ! untrusted-command *
  sprintf(line, "ls %s", argv[1]);
  popen(line, "r"); // ! untrusted-command *
  sprintf(line, "kill %d", atoi(argv[1]));
  system(line);
  lower(line, argv[1]);
  lower(other, "TRUE");
  system(line); // ! untrusted-command *
  system(other);
  reset(line);
  system(line);
  compose(line, "ls %s", argv[1]);
  compose(other, "ls %s", "-l");
  system(line); // ! untrusted-command *
  system(other);
  say(argv[1]);
  safe_say("%s", argv[1]);
  while (getopt(argc, argv, "f:") > 0) printf(optarg); // ! untrusted-format *
  char *fixed[] = {"ls", "-l", 0}, *given[] = {"sh", "-c", argv[1], 0};
  if (argc == 7) execvp("ls", fixed);
  if (argc == 8) execvp("sh", given); // ! untrusted-command *
  if (argc == 9) execl("/bin/sh", "sh", "-c", argv[2], (char *)0); // ! untrusted-command *
}
static void from_files(void) {
  struct job job;
  strcpy(job.command, "true");
  fgets(job.name, sizeof job.name, stdin);
  system(job.command);
  system(job.name); // ! untrusted-command *
  char *copy = strdup(job.name), *word = strtok(copy, " ");
  syslog(0, word); // ! untrusted-format *
  char packet[64], moved[64], typed[8] = "", scanned[64];
  recv(3, packet, sizeof packet, 0);
  memcpy(moved, packet, sizeof moved);
  system(moved); // ! untrusted-command *
  typed[0] = getchar();
  printf(typed); // ! untrusted-format *
  scanf("%63s", scanned);
  system(scanned); // ! untrusted-command *
  char *read_line = 0;
  size_t size = 0;
  getline(&read_line, &size, stdin);
  system(read_line); // ! untrusted-command *
  job.note = getenv("NOTE");
  printf(strerror(2));
  printf(job.note); // ! untrusted-format *
  int (*run)(const char *) = system;
  run(job.note); // ! untrusted-command *
  char datagram[64];
  struct iovec piece = {datagram, sizeof datagram};
  struct msghdr message = {.msg_iov = &piece, .msg_iovlen = 1};
  recvmsg(3, &message, 0);
  system(datagram); // ! untrusted-command *
  char *made;
  asprintf(&made, "echo %s", job.note);
  system(made); // ! untrusted-command *
}
int main(int argc, char **argv) {
  from_files();
  from_arguments(argc, argv);
  return 0;
}
//? check
