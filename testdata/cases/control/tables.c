// Arrays and structs of function pointers.
static int a, b, c, d;
static int fa(void) { return a; }
static int fb(void) { return b; }
static int fc(void) { return c; }
static int fd(void) { return d; }
static int (*table[])(void) = {fa, fb};
static const struct ops { int (*open)(void), (*close)(void); } ops[] = {{fc, fd}, {fc, fd}};
int main(int argc, char **argv) {
  int r = table[argc & 1](); // @table
  return r + ops[argc & 1].open(); // @ops
}
//? liveness main:@table +a +b +c -d
//? liveness main:@ops -a -b +c -d
//? liveness main:@table,fc impossible
//? liveness main:@ops,fd impossible
