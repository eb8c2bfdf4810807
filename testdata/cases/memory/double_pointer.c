// Strong updates through a pointer with one target, a global pointer and a pointer to a pointer.
static int g, *gp = &g;
static void set(int **pp) {
  **pp = 1; // @set
}
int main(void) {
  int a = 0, b = 0; // @zero
  int *p = &a, *q = &b;
  *p = 5; // @p
  set(&q);
  *gp = 7; // @gp
  return a + b + g; // @end
}
//? reaching main:@end +a@p -a@zero +b@set -b@zero +g@gp -g@initial
//? liveness main:@p -a -b -g
