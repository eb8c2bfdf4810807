// A block's locals last until its destructors and cleanup functions have run, and no longer.
static int *current, total;
static int peek() { return current ? *current : 0; }
struct Flush { ~Flush() { total += peek(); current = nullptr; } };
static void keep(const Flush &) {}
static void flush(char *) { total += peek(); current = nullptr; }
int main(int argc, char **) {
  peek(); // @before
  {
    int first[2];
    Flush guards[2];
    current = first;
    first[0] = 1;
    argc++; // @first
  }
  peek(); // @between
  if (argc > 0) {
    int second;
    const Flush &extended = Flush();
    keep(extended);
    current = &second;
    second = 2;
    argc++; // @second
  }
  do {
    int third;
    char mark __attribute__((cleanup(flush)));
    current = &third;
    third = 4;
    if (argc > 0) break; // @third
    third = 0;
  } while (0);
  return total + peek() != 7; // @after
}
//? liveness main:@before -first -second -third
//? liveness main:@first +first
//? liveness main:@between -first -second -third
//? liveness main:@second +second -first
//? liveness main:@third +third
//? liveness main:@after -first -second -third
//? check
