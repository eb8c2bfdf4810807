// Control-flow integrity loads a virtual function through an intrinsic.
// cflags: -flto -fvisibility=hidden -fwhole-program-vtables -fsanitize=cfi-vcall -fno-sanitize-ignorelist
static int first, second;
struct Base { virtual void one() = 0; virtual void two() = 0; };
struct Derived : Base { void one() override { first = 1; } void two() override { second = 1; } };
static void run(Base *base) { base->two(); }
int main() {
  Derived derived;
  run(&derived);
  return first + second != 1; // @end
}
//? constants main:@end +first=0 -second=0
//? liveness main,run,Derived::two
