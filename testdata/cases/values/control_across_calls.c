// With --control, the branches around a call decide on what its callee writes, and so do loops and `&&`.
// options: --control
static int flag;
static void raise_flag(void) { flag = 1; } // @raise
int main(int argc, char **argv) {
  int wanted = argc > 2; // @wanted
  int rounds = argc * 2; // @rounds
  int idle = argc * 3; // @idle
  if (idle > 50) idle = 0;
  if (wanted) // @test
    raise_flag();
  int sum = 0;
  for (int i = 0; i < rounds; i++) // @loop
    sum += 2;
  int both = wanted && rounds;
  return flag + sum + both + idle < 0; // @end
}
//? slice main:@end ?flag +@raise +@test +@wanted -@rounds -@idle
//? slice main:@end ?sum +@loop +@rounds -@wanted -@idle
//? slice main:@end ?both +@wanted +@rounds -@loop
