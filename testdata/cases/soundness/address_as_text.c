// Addresses are printed and read back, sent through a pipe, and passed through labs.
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static int scanned, parsed, piped, absolute;
int main(void) {
  char text[32];
  int *p, *sent = &piped, *received, ends[2];
  snprintf(text, sizeof text, "%p", (void *)&scanned);
  sscanf(text, "%p", &p);
  *p = 1;
  sprintf(text, "%lx", (unsigned long)&parsed);
  *(int *)strtoul(text, 0, 16) = 1;
  pipe(ends);
  write(ends[1], &sent, sizeof sent);
  read(ends[0], &received, sizeof received);
  *received = 1;
  long (*volatile magnitude)(long) = labs;
  *(int *)magnitude((long)&absolute) = 1;
  return scanned + parsed + piped + absolute != 4; // @end
}
//? constants main:@end -scanned=0 -parsed=0 -piped=0 -absolute=0
