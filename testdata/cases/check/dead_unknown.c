// Unknown code reads only what has escaped to it before.
int input(void); void give(int *);
int main(void) {
  int a, b;
  a = input(); // ! dead-store a
  a = input();
  int r = b; // ! uninitialized-read b
  give(&a); give(&b);
  a = 3;
  return r + input();
}
//? check
