// Dead stores to fields, parameters, statics and in loops.
int input(void);
struct s { int a, b; };
static int never_read;
static int param(int n) {
  n = input(); // ! dead-store n
  return 0;
}
int main(void) {
  struct s s;
  int i = input(), last;
  int init = input(); // ! dead-store init
  init = 2;
  s.a = input(); // ! dead-store s.a
  s.a = 1;
  s.b = input(); // ! dead-store s.b
  never_read = input(); // ! dead-store never_read
  while (input()) {
    last = input(); // ! dead-store last
  }
  int r = i + init + s.a + param(1);
  i++; // ! needless-store i
  last = 3; // ! dead-store last
  return r;
}
// options: --enable needless-store
//? check
