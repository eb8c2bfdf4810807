// Code that is compiled several times has one finding, and only if every copy is at fault.
static int source = 7;
static int input() { return source; }
#define TAKE(to) ((to) = input() + 1)
#define advance(n) ((n) += input())
template <typename T> static T always_dead() {
  T value = input(); // ! dead-store value
  value = input();
  return value;
}
template <bool Wanted> static int sometimes_read() {
  int value = input();
  if constexpr (Wanted) return value;
  return 0;
}
template <typename T> static T never_set() {
  T unset;
  return unset; // ! uninitialized-read unset
}
static inline __attribute__((always_inline)) void fetch(int *out) { *out = input(); }
int main() {
  int a, b, at = 0, unwanted, wanted;
  TAKE(a); // ! dead-store a
  TAKE(b);
  advance(at);
  int sum = at;
  advance(at);
  fetch(&unwanted);
  fetch(&wanted);
  return sum + wanted + always_dead<int>() + always_dead<long>() + sometimes_read<true>() +
         sometimes_read<false>() + never_set<int>() + never_set<char>();
}
//? check
