// The loop is unrolled, so one inlined call is entered three times.
// cflags: -O2
volatile int sink;
int round_number;
__attribute__((noinline)) void flush(void) { sink = round_number; }
static inline void emit(int value) {
  sink = value; // @emit
  flush();
}
int main(void) {
  for (int i = 0; i < 3; i++) {
    round_number = i + 1;
    emit(i);
  }
  return sink != 3;
}
//? constants main,emit:@emit -round_number=1 -round_number=3
//? constants main,emit -round_number=1
