// Unknown code cannot touch a local before its address has escaped.
void unknown(int *);
void earlier(void);
int main(int argc, char **argv) {
  int later = 1; // @one
  earlier(); // @before
  later = 2; // @two
  unknown(&later); // @given
  for (int i = 0; i < argc; i++) {
    int looped = 3;
    earlier(); // @loop
    looped = 4;
    unknown(&looped);
  }
  return 0; // @end
}
//? liveness main:@before -later
//? reaching main:@two +later@one -later@external
//? liveness main:@given +later
//? reaching main:@end +later@two +later@external -later@one
//? liveness main:@loop +later
