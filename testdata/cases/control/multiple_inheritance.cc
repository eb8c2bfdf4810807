// Thunks and virtual bases adjust this.
static int ga, gb, gv;
struct V { int v; virtual int fv() { return gv; } };
struct A : virtual V { int a; virtual int fa() { return ga; } };
struct B : virtual V { int b; virtual int fb() { return gb; } };
struct D : A, B {
  int d, idle;
  int fb() override {
    return d; // @fb
  }
  int fv() override { return a + v; }
};
int main() {
  D o;
  o.a = o.b = o.v = o.d = o.idle = 1;
  B *b = &o; V *v = &o;
  int r = b->fb(); // @start
  return r + v->fv(); // @second
}
//? liveness main:@start +o.d +o.a
//? liveness main,...,D::fb:@fb +o.d
