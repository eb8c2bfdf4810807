#include <stdio.h>
static int key, events;

static void log_event(void) { events++; }

int main(int argc, char **argv) {
  key = argc * 7919;
  int user = argc - 1;
  log_event();                    // line 9
  printf("%d\n", key + user);
  log_event();                    // line 11
  return events;
}
