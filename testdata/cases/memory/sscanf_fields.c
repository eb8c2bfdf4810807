// A library writes only the field that it is given.
#include <stdio.h>
struct p { int x, y, z; };
int main(int argc, char **argv) {
  struct p p = {1, 2, 3}, q = {1, 2, 3};
  int shown = 4;
  sscanf(argv[0], "%d", &p.y); // @start
  fread(&q.x, sizeof q.x, 1, stdin);
  printf("%p", &shown);
  return 0; // @end
}
//? constants main:@end +p.x=1 -p.y +p.z=3
//? constants main:@end -q.x +q.y=2
//? constants main:@end +shown=4
