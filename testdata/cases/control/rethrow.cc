// An exception carries addresses, is rethrown, and does not pass a function that forbids it.
int inner_saw, outer_saw, never;
struct Error { int *detail; };
static void fail(int *detail) { throw Error{detail}; }
static void relay(int *detail) {
  try {
    fail(detail); // @fail
  } catch (...) {
    inner_saw = 1; // @inner
    throw;
  }
}
int main() {
  int detail = 1, unread = 2;
  try {
    relay(&detail); // @try
    return never;
  } catch (const Error &error) {
    return *error.detail + inner_saw + outer_saw; // @caught
  }
}
//? liveness main:@try +detail +outer_saw -unread -never -inner_saw
//? reaching main:@caught +inner_saw@inner -inner_saw@initial
