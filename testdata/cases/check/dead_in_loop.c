// A store at the end of a loop body's local is dead.
int input(void); void use(int);
int main(void) {
  while (input()) {
    int x = input(), y;
    use(x);
    x = input(); // ! dead-store x
    if (input()) y = 1;
    use(y);
  }
}
//? check
