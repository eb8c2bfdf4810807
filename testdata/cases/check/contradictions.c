// Paths that only counters, text, equal values or arithmetic rule out. The analyses follow none of these.
// options: --enable maybe-uninitialized
int input(void);
struct info { int name, line; };
struct options { int is_fast; };
void log_step(void);
static void describe(const char *what, struct info *info) {
  for (; *what; what++) {
    if (*what == 'n') info->name = 1;
    if (*what == 'l') info->line = 2;
  }
}
static int by_text(void) {
  struct info wanted, other;
  describe("nl", &wanted);
  describe(input() ? "l" : "n", &other);
  return wanted.line + other.line; // ! maybe-uninitialized other.line
}
static int by_counter(void) {
  int third;
  for (int i = 0; i < 4; i++)
    if (i == 2) third = input();
  return third;
}
static int by_copy(int n) {
  int m = n, value;
  if (n > 3) value = 1;
  return m > 3 ? value : 0;
}
static int by_arithmetic(unsigned char byte) {
  int value, low = byte & 15;
  if (low < 16) value = 1;
  return value;
}
static int by_member(struct options *options) {
  int value;
  if (options->is_fast) value = 1;
  log_step();
  return options->is_fast ? value : 0;
}
static int off_by_one(int n) {
  int value;
  if (n > 3) value = 1;
  return n + 1 > 3 ? value : 0; // ! maybe-uninitialized value
}
int main(int argc, char **argv) {
  return by_text() + by_counter() + by_copy(input()) + by_arithmetic(input()) +
         by_member((struct options *)argv[0]) + off_by_one(input());
}
//? check
