// A mapping is moved onto the page on which a variable lies.
#define _GNU_SOURCE
#include <sys/mman.h>
static struct { int count; char rest[4092]; } page __attribute__((aligned(4096)));
int main(void) {
  void *fresh = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  page.count = 7;
  mremap(fresh, 4096, 4096, MREMAP_MAYMOVE | MREMAP_FIXED, &page);
  return page.count; // @end
}
//? constants main:@end -page.count=7
