// Bit-fields of one word are variables of their own; a union is one variable.
struct flags { unsigned a : 1, b : 3, c : 12; };
union word { int whole; char low; };
static void set_b(struct flags *flags) {
  flags->b = 2; // @b
}
int main(int argc, char **argv) {
  struct flags flags;
  union word word;
  word.whole = argc; // @whole
  flags.a = 1; // @a
  flags.b = 1; // @b0
  flags.c = 7; // @c
  set_b(&flags); // @call
  word.low = 0; // @low
  return flags.a + flags.b + word.whole; // @end
}
//? liveness main:@call +flags.a -flags.b -flags.c +word
//? reaching main:@end +flags.a@a -flags.a@c +flags.b@b -flags.b@b0 +word@whole +word@low
