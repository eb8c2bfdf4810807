// `plugin` has no body, so it may use `level` and `reset`, and keep what it is given.
void plugin(int *setting);

int level = 1;
static int own, given;

static void report(void) {}

void reset(void) {
  level = 0;
  report();
}

int main(void) {
  level = 2;
  own = 3;
  given = 4;
  plugin(&given);
  report();
  return level + own + given;
}
