// Fresh heap memory has no value until something writes it.
#include <stdlib.h>
#include <string.h>
struct node { int key, spare; struct node *next; };
static struct node *head;
static void *checked(size_t size) {
  void *block = malloc(size);
  if (!block) abort();
  return block;
}
static void *cleared(size_t size) { return memset(checked(size), 0, size); }
static int peek(const int *in) {
  return *in; // ! uninitialized-read heap@heap.c:27
}
static void push(void) {
  struct node *node = malloc(sizeof *node);
  node->key = head ? head->key + 1 : 0;
  node->next = head;
  head = node;
}
static void fill(int *out) { *out = 1; }
int main(void) {
  int *plain = malloc(sizeof *plain);
  int sum = *plain; // ! uninitialized-read heap@heap.c:23
  struct node *node = checked(sizeof *node);
  node->key = 1;
  int *passed = checked(sizeof *passed);
  sum += node->key + peek(passed);
  sum += node->spare; // ! uninitialized-read heap@heap.c:25.spare
  int *zeroed = calloc(1, sizeof *zeroed), *wiped = cleared(4), *filled = malloc(4);
  fill(filled);
  int *grown = realloc(filled, 8);
  push();
  return sum + *zeroed + *wiped + *grown + head->key;
}
//? check
