// Unknown code returns, stores and calls what has escaped.
void give(void *); int *get(void); void poke(void); extern int *ext; extern void (*hook)(void);
static int deep, viaext, called, safe;
static void cb(void) {
  called = 1; // @cb
}
struct box { int *p; };
int main(void) {
  int a = 1; struct box b = {&deep};
  give(&a); give(&b); ext = &viaext; hook = cb;
  int *p = get();
  a = 2; deep = 2; viaext = 2; called = 2; safe = 2;
  *p = 3; // @p
  poke(); // @poke
  return a + safe; // @end
}
//? reaching main:@poke +a@p +deep@p +viaext@p -safe@p -called@p -a@external
//? reaching main:@end +called@cb +deep@external -safe@external
//? constants main:@poke -a -deep +safe=2 +called=2
