// The same for globals, whose addresses are folded.
struct rec { char name[4]; int id; int cells[2]; int last; } a, b;
static int sum(const void *p, int n) { const char *c = p; int s = 0; for (int i = 0; i < n; i++) s += c[i]; return s; }
int grid[2][2];
int main(int argc, char **argv) {
  a.id = 1; b.last = 2;
  int *end = b.cells + 2; // @start
  end[-1] = 3; // @w
  return sum(&a, sizeof a) + b.last + b.cells[1]; // @end
}
//? liveness main:@start +a.id +a.last +b.last
//? reaching main:@end +b.cells@w
