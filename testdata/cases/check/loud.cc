// References, members left out by a constructor, and stores before a throw.
int input();
struct P { int x, y; P() : x(1) {} int get() const {
  return y; // ! uninitialized-read p.y
} };
static void set(int &r) { r = input(); }
int main() {
  P p;
  int a, b;
  a = input(); // ! dead-store a
  set(a);
  try {
    b = input(); // ! dead-store b
    throw 1;
  } catch (...) { b = 2; }
  return p.get() + p.x + a + b;
}
//? check
