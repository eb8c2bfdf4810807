// Data and control that pass through the C library.
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

struct entry { int key; int *count; };
static int low, high, direction, farewell, signalled, request, reply;
static jmp_buf recover;
static pthread_key_t key;

static int compare(const void *left, const void *right) {
  const struct entry *a = left, *b = right;
  ++*a->count;
  return direction * (a->key - b->key);
}
static void leave(void) { printf("%d\n", farewell); }
static void on_signal(int number) { signalled += number; }
static void fail(int *code) { *code = 7; longjmp(recover, 1); }
static void *work(void *argument) {
  pthread_setspecific(key, argument);
  reply = request + *(int *)pthread_getspecific(key);
  return &reply;
}
static void parse(const char *text, const char *format, ...) {
  va_list list;
  va_start(list, format);
  vsscanf(text, format, list);
  va_end(list);
}

static int sort(void) {
  struct entry entries[] = {{2, &high}, {1, &low}, {3, &high}}, wanted = {1, &low};
  direction = 1;
  qsort(entries, 3, sizeof *entries, compare);
  struct entry *found = bsearch(&wanted, entries, 3, sizeof *entries, compare);
  return *entries[0].count + *found->count;
}

static int text(void) {
  char words[16] = "12 ab,cd", alone[4] = "abc", *end;
  int number = 0, listed = 0;
  sscanf(words, "%d", &number);
  parse("5", "%d", &listed);
  strtol(words, &end, 10);
  int sum = *end + strlen(alone);
  strtok(words, ",");
  sum += *strtok(NULL, ",");
  time_t epoch = 86400;
  struct tm date = {0};
  gmtime_r(&epoch, &date);
  return sum + number + listed + date.tm_mday;
}

static int heap(void) {
  int kept = 4, **cells = malloc(sizeof *cells);
  cells[0] = &kept;
  int **grown = realloc(cells, 4096);
  int value = *grown[0];
  free(grown);
  return value;
}

int main(void) {
  static int code;
  atexit(leave);
  struct sigaction action = {.sa_handler = on_signal};
  sigaction(SIGUSR1, &action, NULL);
  signalled = 1;
  raise(SIGUSR1);
  if (!setjmp(recover)) fail(&code);

  pthread_t thread;
  void *answer = NULL;
  int given = 2;
  request = 3;
  pthread_key_create(&key, NULL);
  pthread_create(&thread, NULL, work, &given);
  pthread_join(thread, &answer);
  farewell = sort() + text() + heap() + signalled + code + *(int *)answer;
  exit(0);
}
