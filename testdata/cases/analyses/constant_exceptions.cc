// Values along an exception's way, through destructors and references.
static int depth;
static volatile int input;
struct Guard {
  Guard() { depth += 1; }
  ~Guard() { depth -= 1; }
};
struct Counter {
  int count;
  explicit Counter(int start) : count(start) {}
  void add() { count += 2; }
};
static int work(int &step) {
  Guard guard;
  step = 1;
  if (input) throw 1; // @inside
  step = 2;
  return 4;
}
int main() {
  int step = 0, result = 0;
  Counter counter(3);
  counter.add();
  try {
    result = work(step);
    input = 0; // @returned
  } catch (int) {
    input = 0; // @caught
  }
  return 0; // @end
}
//? constants main,work:@inside +depth=1 +step=1
//? constants main:@returned +depth=0 +step=2 +result=4 +counter.count=5
//? constants main:@caught +depth=0 +step=1 +result=0
//? constants main:@end +depth=0 -step -result
