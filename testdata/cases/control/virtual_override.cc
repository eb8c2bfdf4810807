// An overridden method is not called for an object of the derived class.
static int base_only, derived_only;
struct B { virtual int f() { return base_only; } };
struct D : B { int f() override { return derived_only; } };
int main() {
  D d;
  B *b = &d;
  return b->f(); // @call
}
//? liveness main:@call +derived_only -base_only
//? liveness main,B::f impossible
