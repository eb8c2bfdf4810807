// Forwards, --control adds the code that the value decides on, also in callees.
// options: --forward --control
static int flag;
static void raise_flag(void) { flag = 1; } // @raise
int main(int argc, char **argv) {
  int limit = 10, other = 0; // @start
  if (argc > 2) {
    limit = 1; // @tight
    raise_flag();
  }
  other = 5; // @other
  int copy = flag; // @copy
  return limit + other + copy < 0;
}
//? slice main:@start ?argc +@tight +@raise +@copy -@other
