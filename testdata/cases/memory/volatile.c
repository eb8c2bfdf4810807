// A volatile variable is no constant and no operand.
static volatile int v; static int out;
int main(void) {
  volatile int l = 1; v = 2; int k = 3;
  out = v * k; out = l + k;
  return 0; // @end
}
//? constants main:@end -v -l +k=3
//? available main:@end -v*k -l+k
