// AddressSanitizer declares an array of variable length at a computed address.
// cflags: -fsanitize=address
static int first(const int *values) { return values[0]; }
int main(int argc, char **argv) {
  int values[argc];
  values[0] = 3; // @write
  return first(values) != 3; // @read
}
//? liveness main:@read +values
//? reaching main:@read +values@write
//? check
