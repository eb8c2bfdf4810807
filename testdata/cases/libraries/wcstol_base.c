// Only a base that is known to be supported sets the end pointer for sure.
#include <stdlib.h>
#include <wchar.h>
int main(int argc, char **argv) {
  wchar_t start[] = L"12", *wide = start;
  char *end = argv[0];
  wcstol(L"12", &wide, 37); // @wide
  strtol("12", &end, 10); // @narrow
  return wide != start || *end;
}
//? liveness main:@wide +wide -end
