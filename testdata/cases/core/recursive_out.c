// A recursive call writes its caller's local through a pointer, not its own.
static int walk(int *up, int n) {
  int mine = 1; // @mine
  if (n) walk(&mine, n - 1); // @call
  *up = 2; // @up
  return mine; // @ret
}
int main(int argc, char **argv) {
  int top = 0; // @top
  walk(&top, argc); // @go
  return top; // @end
}
//? reaching main,walk:@ret +mine@mine +mine@up
//? reaching main,walk,walk:@ret +mine@mine
//? liveness ...,walk:@up +mine
//? reaching main:@end +top@up -top@top
//? liveness main:@go -top
