// Attributes limit what an unknown function does.
int peek(int *) __attribute__((pure));
int calc(int) __attribute__((const));
void die(void) __attribute__((noreturn));
int e; static int s;
int main(int argc, char **argv) {
  int a = 1; e = 2;
  int r = peek(&a); // @peek
  r += calc(r); // @calc
  e = 3; // @e
  if (argc)
    die(); // @die
  return r + s;
}
//? liveness main:@peek +a +e
//? liveness main:@calc -e
//? liveness main:@die -s -r +e
