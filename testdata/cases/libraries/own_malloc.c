// The library allocates with the program's own malloc, and hands out its blocks.
#include <dirent.h>
#include <stddef.h>
#include <string.h>
static _Alignas(16) char arena[1 << 20];
static size_t used;
static int calls;
void *malloc(size_t size) { calls++; used += (size + 15) & -16; return arena + used - ((size + 15) & -16); }
void free(void *block) {}
int main(void) {
  char *copy = strdup("a");
  copy[0] = 'b'; // @change
  calls = 0;
  opendir("."); // @open
  return !calls || arena[0] != 'b'; // @end
}
//? constants main:@end -calls=0
//? reaching main:@end +arena@change
