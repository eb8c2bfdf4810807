// An inner activation changes the outer one's local through a pointer, and has its own.
static int nest(int *outer, int depth) {
  int mine = 1;
  *outer = 2; // @write
  if (depth) {
    mine = 5;
    nest(&mine, depth - 1); // @call
  }
  return *outer; // @read
}
int main(int argc, char **argv) { return nest(&argc, argc); }
//? constants main,nest:@call,nest:@write +mine=5 +mine=1 -mine=2
//? constants main,nest:@call,nest:@read +mine=2 -mine=5
