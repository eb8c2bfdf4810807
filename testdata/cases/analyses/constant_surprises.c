// Unknown code, volatile variables, long jumps and callbacks all change values.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
void unknown(int *);
int exported = 1;
static int hidden = 2, compared = 0, stage = 0;
static volatile int port = 3;
static jmp_buf back;
static int compare(const void *a, const void *b) { return compared++; }
static void fail(void) {
  stage = 2;
  longjmp(back, 1);
}
int main(int argc, char **argv) {
  int given = 1, scanned = 1, own = hidden - 1;
  volatile int shaky = 1;
  int from_port = port, from_shaky = shaky;
  scanf("%d", &scanned);
  qsort(argv, argc, sizeof *argv, compare);
  unknown(&given);
  given = 5;
  unknown(0);
  stage = 1; // @called
  if (setjmp(back))
    return stage; // @caught
  fail(); // @tried
}
//? constants main:@called -exported +hidden=2 -compared -given -scanned +own=1
//? constants main:@called -port -shaky -from_port -from_shaky
//? constants main:@tried +stage=1
//? constants main:@caught +stage=2 +own=1
