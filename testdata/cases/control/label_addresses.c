// Computed goto and asm goto.
int main(int argc, char **argv) {
  static void *to[] = {&&one, &&two};
  int a = 1, b = 2, c = 3, d = 4;
  goto *to[argc & 1]; // @go
one:
  return a; // @one
two:
  __asm__ goto("" : : : : three); // @asm
  return b;
three:
  return c;
}
//? liveness main:@go +a +b +c -d
//? liveness main:@asm -a +b +c
//? liveness main:@one -b -c
