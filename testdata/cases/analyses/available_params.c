// An expression over locals survives a call that cannot reach them, and is seen from the callee.
void ext(void); static int out;
static void look(void) {
  out = 0; // @look
}
int main(int argc, char **argv) {
  int a = argc, b = argc; char c = argc; double d = argc, e = argc;
  out = a * b; out = c + a; out = d * e; out = -a; out = a % 3; out = a & b;
  ext();
  look(); // @call
}
//? available main:@call,look:@look +a*b +c+a +d*e +-a +a%3 +a&b
