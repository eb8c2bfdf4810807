// Structs of which the caller fills in only the part that it asks for.
#include <stdio.h>
enum kind { NOTHING, NUMBER, TEXT };
struct value { enum kind kind; int number; const char *text; };
struct cursor { int is_index; };
struct event { int code, line; };
static void show_text(const struct value *value) { puts(value->text); }
static int has_number(const struct value *value) { return value->kind == NUMBER; }
static void show(const struct value *value) {
  enum kind kind = value->kind;
  switch (kind) {
  case TEXT: show_text(value); break;
  default: break;
  }
  if (!has_number(value)) return;
  printf("%d", value->number);
}
static void insert(const struct cursor *cursor, const struct value *value) {
  if (cursor->is_index) puts(value->text);
}
static void on_call(const struct event *event) { printf("%d", event->code); }
static void on_line(const struct event *event) { printf("%d", event->line); }
static void (*const hooks[])(const struct event *) = {on_call, on_line};
int main(void) {
  struct value nothing, row;
  struct cursor table = {0};
  struct event call;
  nothing.kind = NOTHING;
  show(&nothing);
  insert(&table, &row);
  call.code = 0;
  hooks[call.code](&call);
}
//? check
