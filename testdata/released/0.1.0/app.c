// The files beside this one were written for it, or from it, with pdsan 0.1.0. They never change.
void send(const void *data, unsigned long size);
void fill(void *data, unsigned long size);
void later(void (*callback)(void *), void *context);
void run_later(void);
void plug_in(void);
int legacy(int);

int key, level, ticks;
struct range { int low, high; } span;

static void tick(void *counter) { ticks = *(int *)counter; }

static int width(int a, int b) {
  int unused = a * b;
  return a * b;
}

int serve(int argc) {
  int code, unset, counter = 1;
  fill(&key, sizeof key);
  send(&key, sizeof key);
  level = 5;
  span.high = argc;
  later(tick, &counter);
  run_later();
  code = width(argc, level);
  code = width(argc, 2);
  code = legacy(unset);
  plug_in();
  return code + span.high + ticks;
}
