// Code that the program has put into a mapping is unknown code, also beside a known target.
#include <string.h>
#include <sys/mman.h>
static void interpret(int *out) {}
int main(int argc, char **argv) {
  // mov dword ptr [rdi], 7; ret
  static const unsigned char code[] = {0xc7, 0x07, 7, 0, 0, 0, 0xc3};
  void *page = mmap(0, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  memcpy(page, code, sizeof code);
  void (*run)(int *) = argc > 1 ? interpret : (void (*)(int *))page;
  int result = 0;
  run(&result);
  return result != 7; // @end
}
//? constants main:@end -result=0
