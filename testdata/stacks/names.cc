// Functions whose names are hard to spell.
#include <algorithm>
#include <map>
#include <string>
#include <vector>

namespace db {
struct Slice {
  int size;
  bool operator<(const Slice &other) const { return size < other.size; }
  Slice operator,(int more) { return {size + more}; }
  Slice operator|(int more) { return {size | more}; }
  int operator*() { return size; }
  int operator()(int a, int b) { return a + b; }
  explicit operator const char *() const { return "slice"; }
  ~Slice() { size = 0; }
};
int Open(int mode) { return mode; }
int Open(const Slice &name, const char *note) { return name.size + *note; }
template <class Key, class Value> struct Table {
  Value Get(Key key) { return key; }
};
std::string Describe() { return "db"; }
}

namespace {
int hidden(int n) { return n; }
}

extern "C" int real(int n) { return n; }
extern "C" int other_name(int) __attribute__((alias("real")));

int main(int argc, char **) {
  std::vector<db::Slice> slices(argc);
  std::map<std::string, db::Slice> by_name;
  db::Slice &slice = by_name[db::Describe()];
  std::sort(slices.begin(), slices.end(), [](auto &a, auto &b) { return b < a; });
  return db::Open(1) + db::Open(2) + db::Open((slice, 1) | 2, (const char *)slice) + *slice +
         slice(1, 2) + db::Table<int, long>().Get(1) + db::Table<char, int>().Get(2) + hidden(3);
}
