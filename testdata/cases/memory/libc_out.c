// Library calls that always write their output overwrite it.
#include <stdlib.h>
#include <string.h>
#include <math.h>
#include <time.h>
int main(int argc, char **argv) {
  char *end = 0; int e = 0, m = 0; time_t now = 0;
  strtol(argv[0], &end, 10); // @start
  frexp(argc, &e); time(&now); memmove(&m, &argc, sizeof m);
  return *end + e + m + now;
}
//? liveness main:@start -m
//? liveness main:@start -end -e -now
