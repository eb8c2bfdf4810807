// Indexing stays inside an array member; walking bytes over the struct does not.
#include <string.h>
struct record { char name[8]; int count; int cells[4]; int last; };
static int sum(const int *cells, int count) {
  int total = 0;
  for (int i = 0; i < count; i++) total += cells[i];
  return total;
}
static int hash(const void *data, int size) {
  int total = 0;
  for (int i = 0; i < size; i++) total += ((const char *)data)[i];
  return total;
}
int main(int argc, char **argv) {
  struct record r = {"a", 1, {2}, 3}, whole = r;
  int total = strlen(r.name) + sum(r.cells, argc); // @parts
  return total + hash(&whole, sizeof whole); // @whole
}
//? liveness main:@parts +r.name +r.cells -r.count -r.last
//? liveness main:@whole +whole.name +whole.count +whole.cells +whole.last
