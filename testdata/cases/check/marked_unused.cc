// A variable that is marked as unused is never reported, however the mark is spelt.
// options: --enable needless-store
#define DROP(x) static_cast<void>(x)
#define SILENCE(x) DROP(x)
#define SPARE [[maybe_unused]]
#define NOTHING(x)
int input();
int main() {
  int cast = input();
  (void)cast;
  int named = input();
  static_cast<void>(named);
  int nested = input();
  SILENCE(nested);
  SPARE int attributed = input();
  int before;
  (void)before;
  before = input();
  int mentioned = input(); // ! needless-store mentioned
  NOTHING(mentioned);
  int other = input(); // ! dead-store other
  int outputs;
  __asm__("" : "=r"(outputs));
}
//? check
