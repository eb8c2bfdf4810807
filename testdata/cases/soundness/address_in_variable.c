// A number in a variable becomes a pointer, which may also be a global's address.
#include <stdint.h>
#include <sys/mman.h>
static int fallback;
int main(int argc, char **argv) {
  uintptr_t base = 0x30000000;
  mmap((void *)base, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  int *port = &fallback;
  if (argc < 5) port = (int *)(base + 4 * argc);
  fallback = 2; // @set
  *port = 3; // @write
  return fallback != 2; // @end
}
//? liveness main:@write +fallback
//? reaching main:@end +fallback@set
//? check
