// A write through a returned pointer.
static int g, h;
static int *where(void) { return &g; }
static int *same(int *p) { return p; }
int main(void) {
  int a = 0, b = 0; // @zero
  *where() = 1; // @g
  *same(&a) = 1; // @a
  *same(&b) = 1; // @b
  return a + b + g; // @end
}
//? reaching main:@end +g@g -g@initial +a@a +b@b
