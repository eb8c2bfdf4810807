// The C library may leave its outputs unwritten, and keeps some pointers.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
int main(int argc, char **argv) {
  int n = 1, m = 2, k = 3; // @init
  char text[8] = "12 3", out[8], words[8] = "a b", *end = 0, *line = 0; // @text
  size_t cap = 0;
  sscanf(argv[0], "%d", &n); // @scan
  fread(&m, sizeof m, 1, stdin);
  snprintf(out, sizeof out, "%d%n", 1, &k);
  strtol(text, &end, 10);
  getline(&line, &cap, stdin);
  strtok(words, " ");
  *end = 'x'; // @poke
  char *w = strtok(0, " "); // @tok
  return n + m + k + text[2] + *w + *line; // @end
}
//? liveness main:@scan +n +m +text +cap +line +words
//? reaching main:@end +n@init +n@external +m@init +m@external +k@external +text@poke +out@external +line@external +end@external
//? liveness main:@tok +words -out
//? constants main:@end -n -m -k=3 -cap
