// A pointer that can hold one address only allows a strong update, unless frames repeat.
struct context { int *out; };
int g, *to_g = &g;
static void fill(struct context *context) {
  *context->out = 1; // @fill
}
static int *outer;
static int nest(int depth) {
  int mine = depth; // @mine
  if (!outer) outer = &mine;
  if (depth) nest(depth - 1);
  *outer = 0; // @outer
  return mine; // @nested
}
int main(int argc, char **argv) {
  int local = 0; // @local
  struct context context = {&local};
  g = 1; // @g
  *to_g = 2; // @through
  fill(&context); // @call
  return g + local + nest(argc); // @end
}
//? reaching main:@end +g@through -g@g +local@fill -local@local
//? liveness main:@call -local +g
//? liveness main:@through -g
//? reaching ...,nest:@nested +mine@mine +mine@outer
//? liveness ...,nest:@outer +mine
