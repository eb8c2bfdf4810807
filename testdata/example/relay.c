// Crashes in `send_byte`, since `shrink` has dropped the buffer that it writes to.
#include <stdlib.h>

struct link {
  char *buffer;
  int used;
};

static void open_link(struct link *link, int capacity) {
  link->buffer = malloc(capacity);
  link->used = 0;
}

static void shrink(struct link *link) {
  free(link->buffer);
  link->buffer = NULL;
}

static void lend(struct link *link, char *storage) { link->buffer = storage; }

static void send_byte(struct link *link, char byte) {
  link->buffer[link->used++] = byte;
}

int main(int argc, char **argv) {
  char storage[16];
  struct link console = {0}, peer;
  lend(&console, storage);
  send_byte(&console, '>');
  open_link(&peer, 64);
  if (argc < 2)
    shrink(&peer);
  send_byte(&peer, '!');
}
