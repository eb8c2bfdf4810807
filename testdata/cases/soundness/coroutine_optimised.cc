// cflags: -std=c++20 -O2 -fno-inline-functions
// A local that lives in a coroutine's frame does not stand for the whole frame.
#include <coroutine>
struct Task {
  struct promise_type {
    int *yielded;
    Task get_return_object() { return {std::coroutine_handle<promise_type>::from_promise(*this)}; }
    std::suspend_always initial_suspend() { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(int &value) { yielded = &value; return {}; } // @yield
    void return_void() {}
    void unhandled_exception() {}
  };
  std::coroutine_handle<promise_type> handle;
};
Task produce(int &out) { int local = 0; co_yield local; if (local) out = local; }
int main() {
  int out = 0;
  Task task = produce(out);
  task.handle.resume();
  *task.handle.promise().yielded = 3; // @use
  task.handle.resume();
  return out != 3;
}
//? reaching main:@use +@yield
