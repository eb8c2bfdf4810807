// Strong updates through three levels of calls and a pointer to a field.
struct s { int x, y; };
static void c(int *p) {
  *p = 1; // @set
  return; // @after
}
static void b(struct s *p) { c(&p->y); }
static void a(struct s *p) { b(p); }
int main(void) {
  struct s u, v;
  u.x = u.y = v.x = v.y = 0; // @zero
  a(&u); // @u
  int r = u.x + u.y + v.y; // @mid
  a(&v); // @v
  return r + v.x + v.y + u.y;
}
//? liveness main:@u +u.x -u.y +v.x +v.y
//? reaching main:@mid +u.y@set -u.y@zero +v.y@zero -v.y@set -u.x@set
//? reaching main:@u,a,b,c:@after +u.y@set -u.y@zero +v.y@zero -v.y@set
//? constants main:@mid +u.y=1 +v.y=0
