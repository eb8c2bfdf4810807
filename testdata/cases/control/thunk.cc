// A thunk is no frame that the source knows.
static int g;
struct A { virtual int fa() { return 0; } };
struct B { virtual int fb() = 0; };
struct D : A, B { int fb() override { return g; } };
int main() { D o; B *b = &o; return b->fb(); }
//? liveness main,D::fb +g
