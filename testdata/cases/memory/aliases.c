// Aliases name the same object; an ifunc calls what its resolver returns.
int real = 1;
extern int other __attribute__((alias("real")));
static int seen, unseen;
static int impl(void) { return seen; }
static void *resolve(void) { return impl; }
int chosen(void) __attribute__((ifunc("resolve")));
int main(void) {
  other = 2; // @set
  return chosen() + real; // @end
}
//? reaching main:@end +real@set -real@initial
//? liveness main:@set +seen -real
//? liveness main,impl +seen
