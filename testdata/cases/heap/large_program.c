// A program that is large enough for the further assumptions on types, which these idioms keep to.
#include <stdlib.h>
#include <string.h>
#include "large.h"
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
