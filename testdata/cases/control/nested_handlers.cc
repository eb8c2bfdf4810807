// Rethrow, a thrown pointer and noexcept.
static int inner, outer, wrong, payload, after;
static void raise() {
  throw &payload; // @throw
}
static void middle() {
  try { raise(); } catch (...) {
    inner = 1; // @inner
    throw;
  }
  after = 1; // @after
}
int main() {
  try { middle(); } catch (int *p) {
    return *p + inner + outer; // @caught
  }
  return wrong;
}
//? liveness main,middle,raise:@throw +payload +outer -inner -wrong
//? reaching main:@caught +inner@inner -inner@initial
