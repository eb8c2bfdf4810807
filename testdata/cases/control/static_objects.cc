// Static locals start once; global objects are built before main and destroyed after.
static int seed, built, farewell;
static volatile int port;
struct G {
  G() {
    built = 1; // @built
  }
  ~G() { port = farewell; }
} g;
static int next() {
  static int n = seed; // @init
  n++; // @inc
  return n;
}
int main() {
  next(); // @first
  next(); // @second
  return 0; // @end
}
//? reaching main:@first +built@built -built@initial
//? liveness main:@end +farewell -seed -n
//? reaching main:@second,next:@inc +n@inc
//? liveness main:@first +seed
