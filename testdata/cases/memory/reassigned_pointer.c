// A local pointer that is reassigned has one target at each store.
int main(void) {
  int a = 0, b = 0, *p; // @zero
  p = &a;
  *p = 1; // @a
  p = &b;
  *p = 2; // @b
  return a + b; // @end
}
//? reaching main:@end +a@a +b@b
//? reaching main:@end -a@b -b@a
