// What dlsym returns is called without passing through a variable.
#define _GNU_SOURCE
#include <dlfcn.h>
static int compared;
static int compare(const void *left, const void *right) { return compared = 1; }
int main(void) {
  int items[2] = {0};
  ((void (*)(void *, long, long, void *))dlsym(RTLD_DEFAULT, "qsort"))(items, 2, 4, compare);
  return !compared; // @end
}
//? constants main:@end -compared=0
