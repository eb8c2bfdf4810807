// In a large program, a `void *` leads to a first member, a longer struct, or the end of an array.
#include <netinet/in.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>
#include "large.h"
struct counter { int count; };
struct pair { int first, second; };
struct stack { int items[2], depth; };
struct file { void (*close)(struct file *); };
struct disk_file { void (*close)(struct file *); int descriptor; };
struct text { int length; char *characters; };
static struct { int key; void *value; } entry;
static int closed;

static void **slot(void) { return &entry.value; }
static void close_disk_file(struct file *file) { closed = 1; }
static void clear(void *pointer) {
  void *null = 0;
  memcpy(pointer, &null, sizeof null); // @clear
}
static void fetch(void *to, const void *from, size_t size) { memcpy(to, from, size); } // @fetch
static void set_port(struct sockaddr *address) { ((struct sockaddr_in *)address)->sin_port = 1; } // @port

int main(void) {
  fill();
  struct counter counter = {0};
  *slot() = pooled(&counter);
  *(int *)*slot() = 1;

  struct stack *stack = malloc(sizeof *stack);
  int *top = pooled(stack->items + 2);
  top[-1] = 1; // @top

  struct file *file = calloc(1, sizeof(struct disk_file) + closed);
  struct disk_file *disk_file = pooled(file);
  disk_file->close = close_disk_file;
  file->close(file);

  struct text *text = malloc(sizeof *text);
  clear(pooled(&text->characters));
  fetch(pooled(&text->length), &closed, sizeof closed);

  struct sockaddr_storage address = {AF_INET};
  set_port((struct sockaddr *)(struct sockaddr_storage *)pooled(&address));

  int ends[2];
  struct pair sent = {1, 1}, received = {0};
  struct iovec piece = {pooled(&received), sizeof received};
  if (pipe(ends) || write(ends[1], &sent, sizeof sent) < 0 || readv(ends[0], &piece, 1) < 0) return 1;
  return counter.count + stack->items[1] + closed + !text->characters + received.second + address.__ss_padding[0] != 6; // @end
}
//? constants main:@end -counter.count=0 -received.second=0
//? reaching main:@end ?stack->items +@top
//? liveness main,close_disk_file
//? reaching main:@end ?text->characters +@clear
//? reaching main:@end ?text->length +@fetch
//? reaching main:@end ?address +@port
