// catch (...) stops the exception, and a call that cannot throw skips the handler.
static int outer, handler;
static void t() {
  throw 1; // @throw
}
static void calm() {}
static void m() { try { t(); } catch (...) { outer = 1; } }
int main() {
  try { m(); } catch (...) { return handler; }
  try {
    calm(); // @calm
  } catch (...) { return handler; }
  return outer;
}
//? liveness main,m,t:@throw -outer -handler
//? liveness main:@calm -handler +outer
