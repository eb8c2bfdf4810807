// warnx prints the name that the program has put in the library's variable.
#define _GNU_SOURCE
#include <err.h>
#include <errno.h>
#include <error.h>
static char name[2];
static int prefix, printed;
static void print_name(void) { printed = prefix; }
int main(int argc, char **argv) {
  program_invocation_short_name = name;
  error_print_progname = print_name;
  name[0] = 'a' + argc;
  warnx("first"); // @warn
  prefix = argc;
  error(0, 0, "second"); // @error
  return printed != 1;
}
//? liveness main:@warn +name
//? liveness main:@error +prefix
//? check
