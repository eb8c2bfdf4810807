// cflags: -stdlib=libc++
// The time point is passed by reference.
#include <chrono>
int main() {
  auto then = std::chrono::system_clock::from_time_t(5);
  return std::chrono::system_clock::to_time_t(then) != 5; // @convert
}
//? liveness main:@convert +then
