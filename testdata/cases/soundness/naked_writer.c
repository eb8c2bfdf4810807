// A naked function writes through its argument, and returns.
__attribute__((naked)) static void put(int *to, int value) { __asm__("movl %esi, (%rdi); ret"); }
int main(void) {
  int value = 1, loose = 1;
  put(&value, 2);
  __asm__ volatile("movl $2, (%0)" : : "r"(&loose));
  return value + loose != 4; // @end
}
//? constants main:@end -value=1 -loose=1
