// A write in a frame in the middle of the stack counts, also to an element of an outer frame's array.
static int take(int *p) {
  return (*p)++; // @take
}
static int set_and_take(int *p, int which) {
  if (which) *p = 3; // @set
  return take(p);
}
int main(int argc, char **argv) {
  int all[100] = {0}; // @all
  return set_and_take(&all[argc], argc > 2);
}
//? slice main,set_and_take,take:@take ?*p +@set +@all -@take
