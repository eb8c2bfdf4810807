// A FILE calls the program's functions when it is used, and when the program exits.
#define _GNU_SOURCE
#include <stdio.h>
static int limit, written, quiet;
static ssize_t keep(void *cookie, const char *bytes, size_t size) {
  written = 1; // @keep
  return *(int *)cookie;
}
int main(void) {
  FILE *file = fopencookie(&limit, "w", (cookie_io_functions_t){.write = keep});
  limit = quiet = 1;
  written = 0; // @reset
  fputs("text", file); // @put
  limit = 2; // @after
  return 0; // @end
}
//? liveness main:@put +limit -quiet
//? reaching main:@after +written@keep +written@reset
//? reaching main:@put,keep +written@reset
//? liveness main:@end +limit -quiet
