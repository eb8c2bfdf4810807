// An exception skips the write, in the function itself or in one that it calls.
// options: --enable maybe-uninitialized
int input();
static void fetch(int &out) { out = input(); }
static int quiet() noexcept { return 1; }
int main() {
  int own, fetched, safe, sum = 0;
  try { own = input(); } catch (...) {}
  try { fetch(fetched); } catch (...) {}
  try { safe = quiet(); } catch (...) {}
  sum += own;            // ! maybe-uninitialized own
  return sum + safe + fetched; // ! maybe-uninitialized fetched
}
//? check
