// The library allocates with the program's own operator new.
#include <cstdlib>
#include <string>
static int allocations;
void *operator new(std::size_t size) { allocations++; return std::malloc(size); }
void operator delete(void *block) noexcept { std::free(block); }
int main() {
  std::string text;
  allocations = 0;
  text.append(100, 'x');
  return allocations != 1; // @end
}
//? constants main:@end -allocations=0
