// Dead stores to scalars, fields, arrays, bit-fields and whole structs.
#include <string.h>
int input(void);
struct pair { int first, second; };
struct bits { unsigned a : 3, b : 5; };
static struct pair make(void) { return (struct pair){input(), input()}; }
static int parameter(int n) {
  n = input(); // ! dead-store n
  return 0;
}
int main(int argc, char **argv) {
  int computed = input(); // ! dead-store computed
  int constant, counter = 0, branch;
  char secret[16], text[8];
  struct pair whole, part, copy;
  struct pair listed = {input(), input()};
  struct pair unused = {input(), input()}; // ! dead-store unused
  struct bits bits;
  computed = 1;
  constant = 5; // ! dead-store constant
  constant = argc;
  if (argc > 1)
    branch = input(); // ! dead-store branch
  branch = 2;
  whole = make(); // ! dead-store whole
  whole = make();
  part = make();
  part.first = 1;
  copy.first = 3; // ! dead-store copy.first
  copy = whole;
  bits.a = argc; // ! dead-store bits.a
  bits.b = argc;
  text[0] = 'a';
  text[1] = 'b';
  strcpy(secret, argv[0]);
  int sum = strlen(secret) + text[argc & 1] + counter;
  memset(secret, 0, sizeof secret); // ! dead-store secret
  counter++; // ! needless-store counter
  return sum + computed + constant + branch + part.first + part.second + copy.first + bits.b +
         listed.first + parameter(1);
}
// options: --enable needless-store
//? check
