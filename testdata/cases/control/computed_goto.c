// Computed goto, asm goto, an alias and an ifunc all lead where they can.
int first, second, by_asm, by_alias, by_ifunc, unread;
static int aliased(void) { return by_alias; }
int alias(void) __attribute__((alias("aliased")));
static int chosen(void) { return by_ifunc; }
static void *choose(void) { return chosen; }
int indirect(void) __attribute__((ifunc("choose")));
int main(int argc, char **argv) {
  static void *labels[] = {&&one, &&two};
  asm goto("" : : : : jumped); // @start
  goto *labels[argc & 1];
one:
  return first + alias();
two:
  return second + indirect();
jumped:
  return by_asm;
}
//? liveness main:@start +first +second +by_asm +by_alias +by_ifunc -unread
