// Each second test repeats the first, or follows from it.
#include <stdio.h>
struct options { int fast; unsigned quiet : 1; };
static int verbose;
static int member(struct options *o, int n) {
  int x, y;
  if (o->fast) x = n;
  if (o->quiet) y = n;
  if (o->fast)
    n += x; // @member
  if (o->quiet)
    n += y; // @bit
  return n;
}
int main(int argc, char **argv) {
  int a, b, c, d, e, f, g, h, limit = getchar(), sum = 0;
  struct options o = {getchar(), getchar()};
  verbose = getchar();
  if (argc & 4) a = 1;
  if (argc & 4)
    sum += a; // @mask
  if (argc < limit) b = 1;
  if (!(limit <= argc))
    sum += b; // @order
  if (verbose) c = 1;
  puts("between");
  if (verbose)
    sum += c; // @global
  int many = argc > 5;
  if (many) d = 1;
  if (argc > 7)
    sum += d; // @implied
  switch (limit) { case 1: case 2: e = 1; }
  if (limit == 2)
    sum += e; // @switch
  int mode = argv[0][0] ? (f = 1, 2) : 3;
  if (mode == 2)
    sum += f; // @choice
  for (int i = 0; i < limit; i++) g = i;
  if (limit > 0)
    sum += g; // @loop
  if (argc < 3) h = 1;
  if ((unsigned)argc > 2)
    sum += h; // @unsigned
  if (argc < 4)
    sum += h; // @wider
  return sum + member(&o, argc);
}
//? reaching main:@mask -a@uninitialized
//? reaching main:@order -b@uninitialized
//? reaching main:@global -c@uninitialized
//? reaching main:@implied -d@uninitialized
//? reaching main:@switch -e@uninitialized
//? reaching main:@choice -f@uninitialized
//? reaching main:@loop -g@uninitialized
//? reaching main:@unsigned +h@uninitialized
//? reaching main:@wider +h@uninitialized
//? reaching main,member:@member -x@uninitialized
//? reaching main,member:@bit -y@uninitialized
