// Lines with and without code, and a call that is always inlined.
int outside(void);
static int helper(int n) {
  int unset;

  return n + 1;
}
static inline __attribute__((always_inline)) int wrapper(int n) {
  return helper(n);
}
int main(void) {
  int total = helper(1) + helper(2);
  total++;
  return wrapper(total) + outside();
}
