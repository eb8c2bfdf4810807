// Library functions called through pointers keep their models.
#include <stdlib.h>
#include <string.h>
static int a, b, idle;
static void *(*alloc)(size_t) = malloc;
static void *(*cp)(void *, const void *, size_t) = memcpy;
static void (*quit)(int) = exit;
static void bye(void) { quit(b); }
int main(void) {
  int *p = &a, **q = alloc(8);
  cp(q, &p, 8);
  atexit(bye);
  quit(**q); // @q
  return idle;
}
//? liveness main:@q +a +b -idle
