// Assembly reads and writes through its pointers when it clobbers memory.
int g; static int named __attribute__((used));
int main(void) {
  int a = 1, b = 2, c = 3; g = 1; named = 1;
  __asm__ volatile("incl (%0)" : : "r"(&a) : "memory"); // @asm
  __asm__ volatile("incl g(%%rip); incl named(%%rip)" : : : "memory");
  __asm__("movl $1, %0" : "=m"(b)); // @b
  return c; // @end
}
//? liveness main:@asm +a +g +named +c
//? constants main:@end -a -b=2 -g -named +c=3
