// In a library, state may be read by a later call.
int input(void);
static int state, junk; int pub;
void put(int *out) {
  state = input();
  junk = input(); // ! dead-store junk
  pub = 1; // ! dead-store pub
  pub = 2;
  *out = 3;
}
int take(int *in) { junk = 0; return state + junk + *in; }
//? check
