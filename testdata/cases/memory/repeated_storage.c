// A variable-length array is written in part, and a result built in place has a name.
struct big { long a, b, c, d; };
static struct big make(int n) {
  struct big made;
  made.a = n; // @first
  made.b = made.a; // @read
  made.a = 2; // @second
  made.c = made.d = 3;
  return made; // @done
}
int main(int argc, char **argv) {
  int cells[argc];
  cells[0] = 1; // @zero
  cells[argc - 1] = 2; // @last
  return cells[0] + make(argc).a; // @end
}
//? reaching main:@end +cells@zero +cells@last
//? liveness main:@last +cells
//? liveness main,make:@read +made.a -made.b
//? liveness main,make:@second -made.a
//? reaching main,make:@done +made.a@second -made.a@first -made.a@uninitialized
//? reaching main,make:@read +made.b@uninitialized
