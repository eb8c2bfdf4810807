// Mutual recursion: the parity of the stack decides which definition arrives.
static int g, after_even, after_odd;
static int odd(int n);
static int even(int n) {
  if (n == 0) return g; // @e
  g = 1; // @ge
  int r = odd(n - 1);
  return r + after_even;
}
static int odd(int n) {
  if (n == 0) return 0; // @o
  g = 2; // @go
  int r = even(n - 1);
  return r + after_odd;
}
int main(int argc, char **argv) { return even(argc); }
//? reaching main,even:@e +g@initial -g@ge -g@go
//? reaching main,(even,odd)+,even:@e +g@go -g@ge -g@initial
//? liveness main,even,odd:@o +after_even -g
//? liveness main,even,even impossible
//? liveness main,odd impossible
