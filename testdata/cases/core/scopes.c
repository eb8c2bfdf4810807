// Same-named locals in different scopes and functions stay apart.
int sink(int);
static int x = 9;
static int global(void) { return x; }
int main(int argc, char **argv) {
  int x = 1; // @outer
  {
    int x = 2; // @inner
    sink(x); // @use
    x = 3; // @again
  }
  for (int i = 0; i < 2; i++) sink(i); // @l1
  for (int i = 5; i < 7; i++) sink(i); // @l2
  return x + global(); // @end
}
//? reaching main:@end +x@outer +x@initial -x@inner
//? liveness main:@l2 -i +x
//? constants main:@use +x=2
//? constants main:@end +x=1 +x=9
