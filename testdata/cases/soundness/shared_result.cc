// Two locals are built in the caller's memory, and two more are an anonymous union.
struct Big { long value, rest[4]; ~Big() {} };
static Big make(bool is_empty) {
  if (is_empty) { Big empty; empty.value = 0; return empty; }
  Big full;
  full.value = 2; // @write
  full.value += 1; // @read
  return full; // @return
}
int main(int argc, char **) {
  union { int whole; char low; };
  whole = 3; // @whole
  return make(argc > 5).value != low; // @end
}
//? liveness main,make:@read +full.value
//? reaching main,make:@read +full.value@write
//? liveness main,make:@return +full.value
//? reaching main:@end +low@whole
//? check
