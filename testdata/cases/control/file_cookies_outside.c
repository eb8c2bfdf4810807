// Unknown code, and calls that seem to do no output, may run a FILE's functions too.
#define _GNU_SOURCE
#include <stdio.h>
void dump(FILE *);
static int count, offset;
static ssize_t put(void *cookie, const char *bytes, size_t size) {
  return count += size; // @put
}
static int seek(void *cookie, off64_t *position, int whence) { return offset; }
int main(void) {
  FILE *file = fopencookie(0, "w", (cookie_io_functions_t){.write = put, .seek = seek});
  offset = 1;
  ftell(file); // @tell
  offset = count = 0;
  dump(file);
  return count; // @end
}
//? liveness main:@tell +offset
//? reaching main:@end +count@put
//? constants main:@end -count
