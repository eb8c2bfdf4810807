// Objects whose lives the runtime manages: statics, thread-locals, saved exceptions and futures.
#include <condition_variable>
#include <exception>
#include <fstream>
#include <future>
#include <set>
#include <sstream>
#include <thread>

static int ended, seed = 3;

struct Tally {
  int count = seed;
  ~Tally() { ended += count; }
};
static Tally &shared() { static Tally tally; return tally; }
static thread_local Tally own;

struct Base { virtual ~Base() = default; int base = 1; };
struct Left : virtual Base { int left = 2; };
struct Right : virtual Base { int right = 3; };
struct Both : Left, Right { ~Both() override { ended += right; } };

struct Source : std::streambuf {
  char letters[4] = "42 ";
  int underflow() override { setg(letters, letters, letters + 3); return letters[0]; }
};

static int casts() {
  Both both;
  Base *base = &both;
  Right *right = dynamic_cast<Right *>(base);
  right->right = 4;
  return both.right + right->base;
}

static int saved_exception() {
  std::exception_ptr saved;
  try { throw Both(); } catch (...) { saved = std::current_exception(); }
  try { std::rethrow_exception(saved); } catch (Right &right) { return right.right + right.base; }
}

static int handover() {
  std::mutex lock;
  std::condition_variable changed;
  int value = 0;
  std::thread worker([&] {
    std::lock_guard<std::mutex> guard(lock);
    value = ++own.count;
    changed.notify_one();
  });
  {
    std::unique_lock<std::mutex> guard(lock);
    changed.wait(guard, [&] { return value != 0; });
  }
  worker.join();
  return value + std::async(std::launch::async, [&] { return value; }).get();
}

static int streams() {
  Source source;
  std::istream input(&source);
  int number = 0;
  input >> number;
  std::ofstream("lines") << number << " words\n";
  std::ifstream file("lines");
  std::string line;
  char first = 0;
  file.get(first);
  std::getline(file, line);
  std::set<std::string> words{line, "more"}, copy = words;
  return number + first + line[0] + copy.rbegin()->size();
}

int main() {
  shared().count += casts() + saved_exception() + handover() + streams() + own.count;
}
