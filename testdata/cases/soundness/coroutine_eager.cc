// A coroutine runs at once, and its parameter and local last until it is resumed.
// cflags: -std=c++20
#include <coroutine>
struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<promise_type> handle;
};
static int total;
static Task add(int step) {
  int sum = step; // @first
  co_await std::suspend_always{}; // @wait
  total += sum + step; // @use
}
int main() {
  Task one = add(1), two = add(2);
  one.handle.resume();
  two.handle.resume();
  return total != 6;
}
//? liveness main,add:@wait +sum +step
//? reaching ...,add:@use +sum@first
//? constants ...,add:@use -sum=0 -sum=1 -sum=2
//? check
