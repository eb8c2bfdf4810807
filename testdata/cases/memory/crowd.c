// Sets too large to keep fall into the crowd, which must lose no variable and no call.
#define TEN(m, n) m(n##0) m(n##1) m(n##2) m(n##3) m(n##4) m(n##5) m(n##6) m(n##7) m(n##8) m(n##9)
#define ALL(m) TEN(m, 1) TEN(m, 2) TEN(m, 3) TEN(m, 4) TEN(m, 5) TEN(m, 6) TEN(m, 7) TEN(m, 8) \
  TEN(m, 9) TEN(m, 10) TEN(m, 11) TEN(m, 12) TEN(m, 13) TEN(m, 14) TEN(m, 15)
#define DEFINE(n) int cell##n, read##n; static int get##n(void) { return read##n; }
#define REMEMBER(n) remember(&cell##n, get##n);
ALL(DEFINE)
static int *cell, (*getter)(void), apart;
static void remember(int *new_cell, int (*new_getter)(void)) { cell = new_cell, getter = new_getter; }
static void poke(void) {
  *cell += 1; // @poke
}
int main(void) {
  int local = 1, private = 2; // @local
  ALL(REMEMBER)
  remember(&local, get10);
  poke(); // @call
  cell11 = 0; // @reset
  return getter() + cell11; // @end
}
//? liveness main:@call +cell10 +cell159 +local +read10 +read159 -apart -private
//? reaching main:@end +cell10@poke +cell10@initial +local@poke +local@local +cell11@reset -cell11@poke -apart@poke -private@poke
//? liveness main:@end,get77 +read77 -read78
