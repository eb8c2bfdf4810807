// Has a static function of the same name and lines as lines.c.
int base;
static int helper(int n) {
  int twice = 2 * n;

  return twice + base;
}
int outside(void) { return helper(3); }
