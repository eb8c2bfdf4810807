// A library prints, and so fills the buffer that the program has given stdout.
#include <stdio.h>
void library_greet(void);
int main(void) {
  static struct { char first, rest[511]; } buffer;
  setvbuf(stdout, &buffer.first, _IOFBF, sizeof buffer);
  buffer.first = 0;
  library_greet();
  return buffer.first; // @end
}
//? constants main:@end -buffer.first=0
