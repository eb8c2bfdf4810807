// Unknown code cannot write a local before it has its address.
int input(void); void give(int *);
int main(void) {
  int b;
  input();
  int r = b; // ! uninitialized-read b
  give(&b);
  return r;
}
//? check
