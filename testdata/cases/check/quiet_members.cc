// Members that a constructor leaves out, and that get their values without being named.
// options: --enable maybe-uninitialized
#include <cstdio>
#include <cstring>
#include <memory>
#include <thread>
int input();
void receive(void *to, int size);
struct Read { int value; Read() {} };
struct Looped { int value; Looped() {} };
struct Zeroed { int value; Zeroed() {} };
struct Received { int value; Received() {} };
struct Chosen { int value; Chosen() {} };
struct Assigned { int value; Assigned() {} explicit Assigned(int n) : value(n) {} };
struct Base { int value; Base() {} virtual ~Base() {} };
struct Other { long padding = 0; virtual ~Other() {} };
struct Derived : Other, Base { Derived() { value = 1; } };
struct Unused { bool is_set; int value; Unused() : is_set(false) {} int get() { return is_set ? value : 0; } };
struct Worker {
  int result;
  std::thread thread;
  Worker() : thread([this] { result = 1; }) {}
  int wait() { thread.join(); return result; }
};
static void fill(void *to, int size) {
  for (int i = 0; i < size; i++) static_cast<char *>(to)[i] = input();
}
static void zero(void *to) { std::memset(to, 0, 4); }
int main(int argc, char **) {
  auto read = std::make_unique<Read>();
  std::fread(read.get(), sizeof(Read), 1, stdin);
  auto looped = std::make_unique<Looped>();
  fill(looped.get(), argc);
  auto zeroed = std::make_unique<Zeroed>();
  zero(zeroed.get());
  auto received = std::make_unique<Received>();
  receive(received.get(), argc);
  auto chosen = std::make_unique<Chosen>();
  int Chosen::*member = &Chosen::value;
  (*chosen).*member = 1;
  auto assigned = std::make_unique<Assigned>();
  *assigned = Assigned(argc);
  std::unique_ptr<Base> derived(new Derived);
  return read->value + looped->value + zeroed->value + received->value + chosen->value + assigned->value +
         derived->value + std::make_unique<Unused>()->get() + std::make_unique<Worker>()->wait();
}
//? check
