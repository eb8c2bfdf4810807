// A virtual call with one target overwrites its out-parameter and its member.
struct B { virtual void get(int &r) = 0; };
struct D : B { int n; void get(int &r) override { r = 1; n = 2; } };
int main() {
  D d; B &b = d; int x = 0; d.n = 0;
  b.get(x); // @call
  return x + d.n;
}
//? liveness main:@call -x -d.n
