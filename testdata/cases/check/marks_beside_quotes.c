// A mark counts only as code: not inside a string, and also after a quote in a character literal.
//? check
int input(void);
int puts(const char *);
int putchar(int);

int main(void) {
  int quoted, marked;
  quoted = input(); // ! dead-store quoted
  puts("write \" (void)quoted; \" to silence it");
  marked = input();
  putchar('"'); (void)marked;
  return 0;
}
