// Constants across exceptions, references and members.
static int g;
struct C { int n; C() : n(0) {} void inc() { n++; } };
struct Guard { ~Guard() { g += 10; } };
static void f(int c) { Guard x; g = 1; if (c) throw 1; g = 2; }
int main(int argc, char **) {
  C c, d; c.inc(); c.inc(); d.inc();
  int l = 1;
  try { f(argc); l = 2;
    return 0; // @ok
  } catch (...) {
    return 1; // @caught
  }
}
//? constants main:@ok +g=12 +l=2 +c.n=2 +d.n=1
//? constants main:@caught +g=11 +l=1
