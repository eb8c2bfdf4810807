// A library hands out addresses and keeps state between calls.
static int shown, secret, by_callback, counter;
int *address(void) { return &shown; }
static int inner(void) { return by_callback; }
int (*getter(void))(void) { return inner; }
void set(int *out, int *in) {
  shown = 1;
  secret = 1;
  by_callback = 1; // @cb
  counter++; // @count
  return; // @end
}
int alias(int *p) {
  shown = 2; // @two
  *p = 3; // @three
  return shown; // @alias
}
//? liveness set:@end +shown -secret +by_callback +counter
//? reaching set:@count +counter@count +counter@initial
//? reaching alias:@alias +shown@two +shown@three
//? constants alias:@alias -shown
//? constants set:@count -counter +secret=1
