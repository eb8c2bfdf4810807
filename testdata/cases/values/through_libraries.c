// Values go through library functions, variable arguments, long jumps and threads.
#include <math.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
static jmp_buf back;
static int status, counted;
static int first(int count, ...) {
  va_list list;
  va_start(list, count);
  int value = va_arg(list, int); // @fetch
  va_end(list);
  return value;
}
static void fail(int code) { status = code; longjmp(back, 1); } // @fail
static void *count(void *unused) { counted = 7; return unused; } // @count
static int initial(const char *text) { return text[0]; }
int main(int argc, char **argv) {
  int one = argc + 1; // @one
  int two = argc + 2; // @two
  char text[32], copy[32], line[32];
  snprintf(text, sizeof text, "%d", one); // @print
  strcpy(copy, text); // @strcpy
  int parsed = atoi(copy); // @atoi
  double root = sqrt(two); // @sqrt
  int got = fgets(line, two, stdin) ? line[0] : 0; // @fgets
  int a = first(1, one);
  int b = first(1, two);
  const char *home = getenv("HOME"); // @getenv
  int outside = home ? initial(home) : 0;
  int literal = initial("x");
  if (!setjmp(back)) fail(two);
  int failed = status;
  pthread_t thread;
  pthread_create(&thread, 0, count, 0);
  pthread_join(thread, 0);
  int total = counted;
  return parsed + root + got + a + b + outside + literal + failed + total < 0; // @end
}
//? slice main:@end ?parsed +@atoi +@strcpy +@print +@one -@two
//? slice main:@end ?root +@sqrt +@two -@one
//? slice main:@end ?got +@fgets +line@external -@two
//? slice main:@end ?a +@fetch +@one -@two
//? slice main:@end ?b +@two -@one
//? slice main:@end ?outside +@getenv +@external
//? slice main:@end ?literal -@getenv -@external
//? slice main:@end ?failed +@fail +@two
//? slice main:@end ?total +@count
