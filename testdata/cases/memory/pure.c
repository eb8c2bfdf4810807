// A pure function writes nothing.
int peek(int *) __attribute__((pure));
int e;
int main(void) {
  int a = 1; e = 2;
  int r = peek(&a);
  return r + a + e; // @end
}
//? constants main:@end +a=1 +e=2
//? reaching main:@end -a@external -e@external
