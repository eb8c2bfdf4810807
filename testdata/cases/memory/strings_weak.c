// String functions write part of a buffer, and a copy to a field stays in it.
#include <stdio.h>
#include <string.h>
struct u { int before; char name[8]; int after; };
int main(int argc, char **argv) {
  struct u u; char b[8] = "abcdefg", c[8]; // @init
  u.before = 1; u.after = 2; // @set
  strcpy(b, "x"); // @start
  strncpy(u.name, argv[0], 8);
  snprintf(u.name, 8, "%s", b);
  fgets(u.name, 8, stdin);
  puts(u.name); // @puts
  return b[5]; // @end
}
//? liveness main:@start +b -c
//? reaching main:@end +b@init -u.before@external -u.after@external
//? liveness main:@puts +u.name -u.before -u.after
