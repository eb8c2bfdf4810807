// The optimiser has left the record of an inlined parameter far above the line of its call.
// cflags: -std=c++20 -O2
#include <coroutine>
struct Task {
  struct promise_type {
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<> handle;
};
int input, output;
__attribute__((noinline)) Task copy() { output = input; co_return; }
int main() {
  Task task = copy();
  input = 2;
  task.handle.resume(); // @resume
  return output != 2;
}
//? liveness main:@resume +input
