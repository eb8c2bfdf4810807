// A value that goes into a library is read, and so is a buffer that the library needs.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
static void show(const char *text) {
  puts(text); // ! uninitialized-read passed
}
int main(int argc, char **argv) {
  int number, descriptor;
  double real;
  char measured[8], sent[8], extended[8], passed[8], filled[8], empty[8], *freed;
  char *block = malloc(8), *grown = malloc(8);
  struct winsize size;
  printf("%d", number);             // ! uninitialized-read number
  close(descriptor);                // ! uninitialized-read descriptor
  int sum = sqrt(real);             // ! uninitialized-read real
  free(freed);                      // ! uninitialized-read freed
  sum += strlen(measured);          // ! uninitialized-read measured
  write(1, sent, sizeof sent);      // ! uninitialized-read sent
  strcat(extended, "x");            // ! uninitialized-read extended
  printf("%s", block);              // ! uninitialized-read *
  show(passed);
  snprintf(filled, sizeof filled, "%d", argc);
  puts(filled);
  write(1, empty, 0);
  if (argc == 0) write(1, empty, argc);
  free(realloc(grown, 16));
  if (ioctl(0, TIOCGWINSZ, &size) == 0) sum += size.ws_col;
  return sum;
}
//? check
