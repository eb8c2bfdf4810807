// Data and control that pass through the C++ runtime and library.
#include <functional>
#include <iostream>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

static int cleaned, detail, written;

struct Guard {
  int weight;
  ~Guard() { cleaned += weight; }
};
static Guard last{3};

struct Named { virtual ~Named() = default; int name = 1; };
struct Coded { virtual int code() const { return value; } int value = 2; };
struct Failure : Named, Coded { ~Failure() override { cleaned += name; } };

struct Counter : std::streambuf {
  int overflow(int character) override { return written += step, character; }
  int step = 1;
};

static void fail(int how) {
  Guard guard{how};
  detail = how;
  if (how == 1) throw Failure();
  if (how == 2) throw &detail;
  std::vector<int>().at(how);
}

static int exceptions() {
  int sum = 0;
  for (int how = 1; how <= 3; how++) {
    try {
      try { fail(how); } catch (...) { sum += detail; throw; }
    } catch (const Coded &coded) {
      sum += coded.code();
    } catch (int *pointer) {
      sum += *pointer;
    } catch (const std::exception &error) {
      sum += *error.what() + cleaned;
    }
  }
  return sum;
}

static int containers() {
  int first = 1, second = 2, sum = 0;
  std::map<int, int *> tree{{2, &second}, {1, &first}, {3, &first}};
  tree.erase(3);
  for (auto &[key, value] : tree) sum += key * *value;
  std::list<int *> list{&first}, other{&second};
  list.splice(list.begin(), other);
  for (int *value : list) sum += *value;
  std::unordered_map<std::string, int> table;
  table["key"] = sum;
  return table["key"];
}

static int strings() {
  std::string small = "ab", large(40, 'x');
  small[0] = 'c';
  small += large;
  std::string moved = std::move(small), number = std::to_string(12);
  std::istringstream input(number);
  int parsed = 0;
  input >> parsed;
  Counter counter;
  std::ostream output(&counter);
  output << moved << parsed << std::endl;
  return moved[0] + number[1] + parsed + written;
}

static int threads() {
  int request = 1, reply = 0;
  std::once_flag once;
  std::call_once(once, [&] { request++; });
  std::thread worker([&] { reply = request; });
  worker.join();
  std::function<int()> later = [&] { return reply; };
  return later() + *std::make_shared<int>(request);
}

int main() { std::cout << exceptions() + containers() + strings() + threads() << "\n"; }
