// Constants of several types, one dead store that runs, and one that does not.
struct range { short low; unsigned long high; };
struct flags { int sign : 3; unsigned count : 7; };
enum turn { LEFT = -1, RIGHT = 1 };
int rare, spare;
static volatile long sink;

static int peek(const int *cell) { return *cell; }

static void descend(int *above, int depth) {
  int own = depth + 555;
  sink = own + *above;
  own = 2;
  if (depth) descend(&own, depth - 1);
}

int main(int count, char **arguments) {
  signed char tiny = -3;
  unsigned short wrapped = tiny;
  _Bool truth = 1;
  enum turn turn = LEFT;
  struct range range;
  range.low = -2;
  range.high = -1;
  struct flags flags = {-1, 100};
  int outer = 41;
  sink = tiny + wrapped + truth + turn + range.low + range.high + flags.sign + flags.count;
  sink = peek(&outer);
  descend(&count, 3);

  for (int round = 0; round < 1000; round++) {
    rare = round;
    if (round == 777) sink = rare;
  }
  int result;
  result = count; // pdsan: ignore
  if (!arguments) result = count + 1;
  result = 0;
  return result;
}
