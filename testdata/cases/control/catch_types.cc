// A handler that does not match lets the exception pass; noexcept stops it.
static int outer, inner, never, gone;
static void t() {
  throw 1.0; // @throw
}
static void m() { try { t(); } catch (int) { outer = inner; } }
static void stop() noexcept { t(); }
int main(int argc, char **) {
  try {
    if (argc) m(); else stop();
  } catch (double) { return outer; }
  return 0;
}
//? liveness main,m,t:@throw +outer
//? liveness main,stop,t:@throw -outer
