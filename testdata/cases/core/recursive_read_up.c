// A recursive callee overwrites its own local and reads its caller's.
static int walk(int *up, int n) {
  int mine;
  mine = n; // @mine
  if (n) return walk(&mine, n - 1); // @call
  mine = 5; // @five
  return *up; // @ret
}
int main(int argc, char **argv) {
  int top = 0;
  return walk(&top, argc); // @go
}
//? liveness main,walk:@call +mine
//? liveness main:@go +top
//? reaching main,walk,walk:@ret +mine@mine +mine@five
