// Members that a constructor leaves out, in objects that outlive the frame that makes them.
// options: --enable maybe-uninitialized
#include <cstring>
#include <memory>
#include <vector>
int input();
struct Base { int id; Base() {} };
struct Shared : Base { int limit; explicit Shared(int n) : limit(n) {} };
struct Counter {
  int hits, step;
  Counter() : step(1) {}
  int hit() { return hits += step; } // ! uninitialized-read Counter::hits
};
struct Late {
  int size;
  Late() {}
  void resize(int n) { size = n; }
};
struct Sometimes { int size; Sometimes() {} };
struct Lazy {
  bool is_known;
  int value;
  Lazy() : is_known(false) {}
  void set(int n) { value = n; is_known = true; }
  int get() const { return is_known ? value : 0; }
};
struct Cleared { int a, b; Cleared() { std::memset(this, 0, sizeof *this); } };
struct Helped { int a; Helped() { reset(); } void reset() { a = 0; } };
struct Pointed { int a; Pointed() {} };
struct Static { int a; Static() {} };
static Static once;
static void fill(int *out) { *out = 1; }
static std::unique_ptr<Counter> make_counter() { return std::make_unique<Counter>(); }
int main() {
  auto shared = std::make_shared<Shared>(input());
  int sum = shared->limit;
  sum += shared->id; // ! uninitialized-read Base::id
  auto counter = make_counter();
  while (input()) sum += counter->hit();
  std::vector<Late> all(2);
  all[0].resize(1);
  auto sometimes = std::make_unique<Sometimes>();
  if (input()) sometimes->size = 1;
  sum += sometimes->size; // ! maybe-uninitialized Sometimes::size
  auto lazy = std::make_unique<Lazy>();
  if (input()) lazy->set(1);
  auto pointed = std::make_unique<Pointed>();
  fill(&pointed->a);
  return sum + all[0].size + lazy->get() + std::make_unique<Cleared>()->b + std::make_unique<Helped>()->a +
         pointed->a + once.a;
}
//? check
