// Small structs keep their members apart when they are passed or returned in registers.
struct pair { int x, y; };
struct triple { int x, y, z; };
struct wide { long x; short y, z; };

static struct pair make_pair(int x) { return (struct pair){x, 2}; }
struct triple make_triple(int z) { struct triple t = {1, 2, z}; return t; }
struct wide make_wide(short y) { struct wide w = {7, y, 9}; return w; }

static int first(struct pair p) { return p.x; }
int ends(struct triple t) { return t.x + t.z; }
int last(struct triple t) { return t.z; }
static int middle(struct wide w) { return w.y; }
static int passed_on(struct pair p) { return first(p); }
static int addressed(struct pair p) { int *all = &p.x; return all[1]; }

int main(void) {
  struct pair p = make_pair(1), q = {3, 4}, r = {5, 6};
  struct triple t = make_triple(3), u = {4, 5, 6};
  struct wide w = make_wide(8), v = {1, 2, 3};
  int a = passed_on(q); // @calls
  int b = last(u);
  int c = middle(v);
  int d = addressed(r) + ends(u);
  return p.x + p.y + t.x + t.y + t.z + w.x + w.y + w.z + a + b + c + d != 60; // @end
}
//? constants main:@end +p.x=1 +p.y=2 +t.y=2 +t.z=3 +w.x=7 +w.y=8 +w.z=9 +a=3 +b=6 +c=2
//? liveness main:@calls +q.x -q.y +u.x -u.y +u.z -v.x +v.y -v.z +r.y
