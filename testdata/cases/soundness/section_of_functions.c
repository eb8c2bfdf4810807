// The functions in a section's table are called through its bounds.
static int ran;
static void check_one(void) { ran += 1; }
static void check_two(void) { ran += 2; }
typedef void (*entry)(void);
__attribute__((used, section("checks"))) static const entry one = check_one, two = check_two;
extern const entry __start_checks[], __stop_checks[];
int main(void) {
  for (const entry *at = __stop_checks; at > __start_checks;) (*--at)();
  return ran != 3; // @end
}
//? liveness main,check_two +ran
//? constants main:@end -ran=0
