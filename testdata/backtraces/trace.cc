// Stops in several ways, for backtraces: `trace sort`, `trace thread`, `trace signal`, `trace deep`.
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
static int *cell;
namespace store {
template <class Key, class Value> struct Table {
  int operator()(const Key &key, const char *note) const {
    return *cell + key + *note;
  }
};
}
namespace {
int touch(int n) {
  return store::Table<int, long>()(n, "a, b) at c:1");
}
}
static int compare(const void *, const void *) {
  return touch(1);
}
static void *worker(void *) {
  touch(2);
  return nullptr;
}
static void handler(int) {
  touch(3);
}
static int walk(int depth) {
  if (depth == 0) return touch(4);
  return walk(depth - 1) + 1;
}
int main(int, char **argv) {
  int pair[2] = {2, 1};
  pthread_t thread;
  if (!strcmp(argv[1], "sort")) qsort(pair, 2, sizeof *pair, compare);
  if (!strcmp(argv[1], "deep")) walk(5);
  if (!strcmp(argv[1], "thread")) {
    pthread_create(&thread, nullptr, worker, nullptr);
    pthread_join(thread, nullptr);
  }
  signal(SIGUSR1, handler);
  raise(SIGUSR1);
}
