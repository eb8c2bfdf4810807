// A __block variable lives in a record of the compiler's.
// cflags: -fblocks
int main(void) {
  __block int count = 0;
  void (^bump)(void) = ^{ count++; };
  bump();
  return count != 1; // @end
}
//? liveness main:@end +count
//? constants main:@end -count=0
