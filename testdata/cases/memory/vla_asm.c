// Variable-length arrays and inline assembly operands.
int main(int argc, char **argv) {
  int v[argc + 1], in = 1, out = 2, both = 3, mem = 4, behind = 5, idle = 6; // @init
  v[0] = 1; // @v0
  v[argc] = 2; // @v1
  __asm__("" : "=r"(out), "+r"(both) : "r"(in)); // @asm
  __asm__("" : "+m"(mem)); // @mem
  __asm__ volatile("" : : "r"(&behind) : "memory");
  return v[0] + out + both + mem + behind; // @end
}
//? liveness main:@asm +v +in -out +both +mem +behind -idle
//? reaching main:@end +v@v0 +v@v1 +out@asm -out@init +behind@init
//? constants main:@end -mem -both -out +idle=6
