// A call through the second base reaches the override and its fields.
static int ga, gb;
struct A { int a; virtual int fa() { return ga; } };
struct B { int b; virtual int fb() { return gb; } };
struct D : A, B { int d, idle; int fb() override { return d + a; } };
int main() {
  D o;
  o.a = o.b = o.d = o.idle = 1;
  B *b = &o;
  return b->fb(); // @start
}
//? liveness main:@start +o.d +o.a
//? liveness main:@start -o.idle -o.b -ga
