// A question about one member of an array's elements, or about constant data.
#include <stdlib.h>
struct level { int depth, cursor; };
struct plan { int count; struct level levels[4]; };
struct command { const char *name; int arity; };
static const struct command commands[] = {{"get", 1}, {"set", 2}};

static int depth_of(struct level *level, const struct command *command) {
  return level->depth + command->arity; // @read
}

int main(int count, char **arguments) {
  struct plan *plan = malloc(sizeof *plan);
  plan->levels[count & 1].depth = 1; // @depth
  plan->levels[count & 1].cursor = 2; // @cursor
  return depth_of(&plan->levels[count & 1], &commands[count & 1]) > 3;
}
//? reaching main,depth_of:@read ?level->depth +@depth -@cursor
//? reaching main,depth_of:@read ?command->arity +@initial
