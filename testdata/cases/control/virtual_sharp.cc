// A virtual call goes to the classes that the pointer can have.
static int ga, gb, gc, gd;
struct Base { virtual int f() = 0; virtual int g() { return gd; } virtual ~Base() {} };
struct A : Base { int f() override { return ga; } };
struct B : Base { int f() override { return gb; } ~B() { gd = gc; } };
static int call(Base *p) { return p->f(); }
int main() {
  Base *a = new A, *b = new B;
  int r = a->f(); // @a
  r += call(b); // @b
  delete b; // @del
  return r;
}
//? liveness main:@del +gc -ga -gb
//? liveness main:@b +gb -gd
//? liveness main:@a,A::f +ga
//? liveness main:@a,B::f impossible
//? liveness main:@b -ga
