// In a large program, a read through a pointer that points-to has lost is linked to the writes of
// its own type, and to all that may really reach its bytes.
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
struct pager { long size, count; };
struct cursor { long row, column; };
struct header { long magic, length; };
static void set(long *to, long value) { *to = value; } // @set
static long get(const long *from) { return *from; }
static void copy(void *to, const void *from, size_t size) { memcpy(to, from, size); } // @copy
struct name { int length; char text[]; };
struct entry { char key[8]; };
static struct name *name_of(const char *text, int length) {
  struct name *name = malloc(sizeof *name + length);
  memcpy(name->text, text, length);
  return name;
}
int main(int argc, char **argv) {
  fill();
  struct pager *pager = pooled(malloc(sizeof *pager)), *other = pooled(malloc(sizeof *other));
  struct cursor *cursor = pooled(malloc(sizeof *cursor));
  char *text = pooled(malloc(argc + 16));
  pager->size = argc + 1; // @size
  cursor->row = argc + 2; // @row
  text[argc] = 3; // @text
  long given = argc + 4; // @given
  set(&pager->count, given);
  long size = pager->size, count = pager->count, row = get(&cursor->row);
  char letter = text[1];
  struct header sent, *received = pooled(malloc(sizeof *received));
  sent.length = argc + 5; // @length
  copy(text, &sent, sizeof sent);
  copy(received, text, sizeof sent);
  long length = received->length;
  other = realloc(pager, 2 * sizeof *pager);
  long moved = other->size;
  struct entry *entry = malloc(sizeof *entry);
  entry->key[0] = argc + 6; // @key
  char initial = name_of(entry->key, 1)->text[0];
  return initial + size + count + row + letter + length + moved < 0; // @end
}
//? slice main:@end ?size +@size -@row -@given
//? slice main:@end ?count +@set +@given -@row -@size
//? slice main:@end ?row +@row -@size
//? slice main:@end ?letter +@text
//? slice main:@end ?length +@copy +@length
//? slice main:@end ?moved +@size
//? slice main:@end ?initial +@key
