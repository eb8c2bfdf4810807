// A resolver runs before the constructors, although nothing calls its function until later.
static int resolved, seen;
static int plain(void) { return 0; }
static void *choose(void) { resolved = 1; return plain; } // @resolve
static int chosen(void) __attribute__((ifunc("choose")));
__attribute__((constructor)) static void early(void) {
  seen = resolved; // @early
}
int main(void) { return chosen() + (seen != 1); }
//? reaching early:@early +resolved@resolve
