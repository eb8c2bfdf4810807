// A collector scans all globals, between the bounds that the linker gives.
extern char __bss_start, end;
static long root;
int main(void) {
  root = 0x51525354;
  int found = 0; // @scan
  for (long *at = (long *)&end - 1; (char *)at >= &__bss_start; at--) found |= *at == 0x51525354;
  return !found;
}
//? liveness main:@scan +root
