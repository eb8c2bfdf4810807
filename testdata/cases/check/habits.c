// Unread values that are habits of careful code, beside those that look alike and are faults.
// options: --enable needless-store
#include <stdio.h>
#include <string.h>
#define CHECK(condition)
int input(void);
struct request { int kind, size, spare; };
struct node { struct node *next; };
static int verbose, is_console;
static int handle(const struct request *request) { return request->kind + request->size; }
static int divide(int n, int *rest) {
  *rest = n % 3; // ! needless-store rest
  return n / 3;
}
static char *put(char *at) { *at = 'x'; return at + 1; }
static int cursors(char *out, struct node *node, int left) {
  *out++ = 1;
  out = put(out);     // ! needless-store out
  left -= input();    // ! needless-store left
  node = node->next;  // ! needless-store node
  return 0;
}
static int constants(int n) {
  int size, mode, result, flags = input();
  size = 0; // ! needless-store size
  size = input();
  mode = 7; // ! needless-store mode
  int width = n + 1; // ! needless-store width
  if (n) mode = width = 1; else mode = width = 2;
  flags += width;
  if (input()) result = -1; // ! dead-store result
  result = size + mode + flags;
  flags |= 4; // ! dead-store flags
  return result;
}
static int other_builds(void) {
  int status = input(); // ! needless-store status
  CHECK(status == 0);
  int depth = input(); // ! needless-store depth
#ifdef TRACE
  printf("%d", depth);
#endif
  is_console = input(); // ! needless-store is_console
#ifdef _WIN32
  if (is_console) puts("console");
#endif
  int lost = input(); // ! dead-store lost
  // Nothing looks at lost (yet).
  return 0;
}
int main(int argc, char **argv) {
  int rest, c;
  struct request request;
  char line[16];
  memset(&request, 0, sizeof request); // ! needless-store request
  request.kind = 1;
  request.size = 2; // ! dead-store request.size
  request.size = argc;
  request.spare = argc; // ! needless-store request.spare
  verbose = argc > 1;   // ! dead-store verbose
  while ((c = getchar()) != EOF) {} // ! needless-store c
  return handle(&request) + divide(argc, &rest) + cursors(line, (struct node *)argv, argc) + line[0] +
         constants(argc) + other_builds();
}
//? check
