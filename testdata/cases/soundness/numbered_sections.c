// Priorities count downwards in .ctors, and .fini_array runs from the highest to the lowest.
#include <unistd.h>
static int started, ended;
static void early(void) { started = 1; }
static void late(void) { started = 2; }
static void first(void) { ended = 1; }
static void last(void) {
  _exit(ended != 1 || started != 2); // @last
}
#define IN(name) __attribute__((used, section(name), aligned(8))) static void
IN(".ctors.65035") (*b)(void) = late;
IN(".ctors.65335") (*a)(void) = early;
IN(".fini_array.00300") (*c)(void) = first;
IN(".fini_array.00200") (*d)(void) = last;
int main(void) { return 1; }
//? constants last:@last +started=2 +ended=1
