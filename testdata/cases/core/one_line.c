// Loops on one line, and macros.
#define SWAP(a, b) do { int t = a; a = b; b = t; } while (0)
int main(int argc, char **argv) {
  int s = 0, p = 1, q = 2; // @init
  for (int i = 0; i < argc; i++) s += i; // @loop
  SWAP(p, q); // @swap
  while (*argv++) s++; // @while
  return s + p; // @end
}
//? liveness main:@loop +s -i +argc
//? reaching main:@loop +s@init -s@loop
//? reaching main:@end +s@init +s@loop +s@while +p@swap -p@init
//? constants main:@end +p=2 +q=1 -s
//? liveness main:@while +p -q
