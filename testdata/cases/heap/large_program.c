// A program that is large enough for the further assumptions on types, which these idioms keep to.
#include <stdlib.h>
#include <string.h>
static void *box;
static volatile int padding;
#define X4(it) it it it it
#define PAD X4(X4(X4(X4(X4(X4(X4(padding++;)))))))
#define ONE(n) { struct t##n { long a[1##n]; void *self; } *t = malloc(sizeof *t); box = t->self = t; }
#define TEN(n) ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
static void fill(void) { PAD TEN(0) TEN(1) TEN(2) TEN(3) TEN(4) TEN(5) TEN(6) TEN(7) TEN(8) TEN(9) }
static void *pooled(void *p) { box = p; return box; }
struct header { struct header *next; char kind; };
struct table { struct header *next; char kind; long size; };
struct buffer { char *at; union { double alignment; char bytes[16]; } room; };
static struct pair { int key, value; } pair;
int main(void) {
  fill();
  struct table *table = malloc(sizeof *table);
  struct header **link = pooled(&((struct header *)table)->next);
  *link = 0; // @unlink

  struct buffer buffer;
  buffer.at = pooled(buffer.room.bytes);
  *buffer.at = 1; // @append

  int copy[2];
  pair.value = 2;
  void *from = pooled(&pair); // @pool
  memcpy(copy, from, sizeof copy);
  return table->next || buffer.room.bytes[0] + copy[1] != 3; // @end
}
//? reaching main:@end ?table->next +@unlink
//? reaching main:@end ?buffer.room +@append
//? liveness main:@pool +pair.value
