// Findings in objects: members that a constructor forgets, references, and lambdas.
static int source = 3;
static int input() { return source; }
class Counter {
public:
  Counter() : step(1) {}
  int next() {
    return total + step; // ! uninitialized-read counter.total
  }
private:
  int step, total;
};
struct Options {
  void set_level(int wanted) {
    level = wanted; // ! dead-store options.level
  }
  int level;
};
struct Point { int x, y; };
static int twice(const int &value) {
  return value * 2; // ! uninitialized-read referred
}
int main() {
  Counter counter;
  Options options;
  options.set_level(input());
  options.level = 2;
  int referred, captured;
  auto read = [&] {
    return captured; // ! uninitialized-read captured
  };
  Point *point = new Point, *origin = new Point();
  point->x = 1;
  int sum = point->x + origin->y;
  sum += point->y; // ! uninitialized-read heap@classes.cc:32.y
  return sum + counter.next() + options.level + twice(referred) + read();
}
//? check
