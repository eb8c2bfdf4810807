// The library's other forms of new and delete call the two that the program has replaced.
#include <cstdlib>
#include <new>
static int made, freed;
void *operator new(std::size_t size) { made++; return std::malloc(size); }
void operator delete(void *block) noexcept { freed++; std::free(block); }
int main() {
  made = 0;
  int *many = new int[4]; // @array
  int after_array = made;
  made = 0;
  int *one = new (std::nothrow) int; // @nothrow
  delete[] many;
  freed = 0;
  delete one; // @sized
  return after_array + made + freed != 3; // @end
}
//? constants main:@end -after_array=0 -made=0 -freed=0
//? liveness main:@sized +freed
