// Dead stores through parameters and to globals: the object is named, and every caller counts.
int input(void);
struct range { int low, high; };
static int mode, seen, table[4], unread[4];
static struct range limits;
static void ignored_by_all(int *out) {
  *out = input(); // ! needless-store ignored
}
static void wanted_by_one(int *out) { *out = input(); }
static void inner(struct range *r) {
  r->low = input();
  r->high = input(); // ! needless-store deep.high
}
static void outer(struct range *r) { inner(r); }
static void twice(int *out) {
  *out = input(); // ! dead-store again
  *out = input();
}
static void optional(int *out) {
  if (out) *out = input(); // ! needless-store spare
}
static void set_mode(void) {
  mode = input(); // ! dead-store mode
}
static void set_seen(void) { seen = input(); }
static void set_limits(struct range *r) {
  r->low = input(); // ! needless-store limits.low
  r->high = input();
}
int main(int argc, char **argv) {
  int ignored, unwanted, wanted, again, spare;
  struct range deep;
  ignored_by_all(&ignored);
  wanted_by_one(&unwanted);
  wanted_by_one(&wanted);
  outer(&deep);
  twice(&again);
  optional(&spare);
  optional(0);
  set_mode();
  mode = argc;
  set_seen();
  seen = argc;
  int sum = seen;
  set_seen();
  set_limits(&limits);
  table[argc & 3] = input();
  unread[argc & 3] = input(); // ! dead-store unread
  return sum + wanted + deep.low + again + mode + seen + limits.high + table[0];
}
// options: --enable needless-store
//? check
