// std::thread runs a lambda that shares a local.
#include <thread>
static int in, out, alone;
int main() {
  int shared = 0;
  std::thread t([&] {
    out = in + shared; // @body
  });
  in = 1;
  shared = 2; // @two
  out = 0; // @zero
  alone = 1; // @alone
  t.join();
  return out + alone; // @end
}
//? liveness main:@zero +in +shared -alone
//? reaching main:@end +out@body +out@zero
//? constants main:@end -out +alone=1
