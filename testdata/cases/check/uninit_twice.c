// A second call does not see the first call's local; a wrapper's second context is unset.
static int get(int *p) {
  return *p; // ! uninitialized-read b
}
static int mid(int *p) { return get(p); }
static void set(int *p) { *p = 1; }
static void set2(int *p) { set(p); }
int main(void) {
  int a, b;
  set2(&a);
  int r = mid(&a) + mid(&b);
  set2(&b);
  return r + b;
}
//? check
