// The filter of an __except reads a local of its function.
// cflags: --target=x86_64-pc-windows-msvc
void risky(void);
static int seen;
int main(int argc, char **argv) {
  int wanted;
  wanted = argc;
  __try {
    risky(); // @try
  } __except (seen = wanted) {}
  return seen; // @end
}
//? liveness main:@try +wanted
//? constants main:@end -seen=0
//? check
