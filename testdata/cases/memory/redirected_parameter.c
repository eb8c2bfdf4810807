// A parameter that is reassigned or advanced no longer kills its argument.
static int other;
static void maybe(int *p, int c) {
  if (c) p = &other;
  *p = 1; // @maybe
}
static void steal(int **pp) { *pp = &other; }
static void stolen(int *p) {
  steal(&p);
  *p = 2; // @stolen
}
static void guard(int *p) { if (p) *p = 3; }
int main(int argc, char **argv) {
  int a = 0, b = 0, c = 0; // @zero
  maybe(&a, argc); // @start
  stolen(&b);
  guard(argc ? &c : 0);
  return a + b + c + other; // @end
}
//? liveness main:@start +a +b +c
//? reaching main:@end +a@zero +a@maybe +b@zero +c@zero +other@stolen
//? constants main:@end -a -c -b=2
