// Assembly names a variable and a function, and says nothing of memory.
// cflags: -mno-red-zone
// options: --closed
int counter, called, apart = 1;
void callee(void) { called = 1; }
int main(void) {
  __asm__ volatile("incl counter(%rip)");
  int seen = counter; // @seen
  __asm__ volatile("call callee" ::: "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11");
  return seen + called + apart != 3; // @end
}
//? constants main:@seen -counter=0 +called=0
//? constants main:@end -called=0 +apart=1
