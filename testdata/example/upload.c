#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct request { int length, retries; };
static char password[32];

static int padded(int n) { return n + 8; }
static void log_write(const char *text) { puts(text); }
static void send_it(struct request *request) {
  printf("%d bytes\n", request->length);
}

int main(int argc, char **argv) {
  struct request greeting, upload;
  char line[64];
  fgets(password, sizeof password, stdin);
  int given = atoi(getenv("SIZE"));
  greeting.length = padded(4);
  upload.length = padded(given);
  upload.retries = 3;
  send_it(&greeting);
  send_it(&upload);
  snprintf(line, sizeof line, "sent with %s", password);
  log_write(line);
}
