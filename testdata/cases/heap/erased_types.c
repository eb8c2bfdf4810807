// In a large program, a `void *` that may be one of very many things still leads to its records.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "large.h"
struct point { long x, y; };
struct holder { long count; int *target; long rest[3]; };
struct number { int length, digits[]; };
static int held;

static void swap(void *one, void *other, size_t size) {
  for (char *a = one, *b = other, *end = a + size; a < end; a++, b++) {
    char kept = *a;
    *a = *b; // @swap
    *b = kept;
  }
}

int main(void) {
  fill();
  struct point *points = malloc(2 * sizeof *points);
  points[0].x = points[1].x = 1; // @x
  points[0].y = points[1].y = 2; // @y
  swap(pooled(points), pooled(points + 1), sizeof *points);

  struct point input = {5, 6};
  if (fread(pooled(&input), sizeof input, 1, stdin) > 1) return 1; // @read

  struct holder *holder = malloc(sizeof *holder);
  holder->target = &held;
  holder = realloc(pooled(holder), sizeof *holder);
  *holder->target = 1;
  struct number *number = malloc(sizeof *number + 2 * sizeof(int));
  number->length = 2;
  number = pooled(number);
  number->digits[held] = 0; // @digit
  return points->x + number->digits[held] + held + (input.x & 0) != 2; // @end
}
//? reaching main:@end ?points->x +@x +@swap -@y
//? reaching main:@end ?input.x +@read
//? constants main:@end -held=0 -input.x=5
//? reaching main:@end ?number->digits[i] +@digit
//? reaching main:@end ?number->length -@digit
