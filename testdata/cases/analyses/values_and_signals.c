// A signal handler may write between any two instructions.
#include <signal.h>
static int hits, limit = 3, out;
static void handle(int number) { hits = 1; }
static int get(void) { return hits; }
int main(int argc, char **argv) {
  out = argc + hits;
  signal(SIGINT, handle); // @before
  hits = 0;
  int seen = get();
  out = hits * limit + argc * limit;
  return 0; // @after
}
//? constants main:@before +hits=0
//? constants main:@after -hits -seen +limit=3
//? available main:@before +argc+hits
//? available main:@after -argc+hits -hits*limit +argc*limit
