// The result slot and a byval copy do not hide the variable's earlier value.
struct big { long a, b, c; };
static struct big g;
static struct big swap(struct big *p) { struct big r; r.a = p->b; r.b = p->a; r.c = 0; return r; }
static long peek(struct big c) {
  g.a = 5; // @five
  return c.a; // @peek
}
int main(void) {
  g.a = 1; g.b = 2; g.c = 3;
  g = swap(&g); // @swap
  long r = peek(g); // @call
  return r; // @end
}
//? liveness main:@swap +g.a +g.b -g.c
//? liveness main:@call +g.a
//? constants main:@end -r=5 +g.a=5
//? liveness main,peek:@five +c.a -c.b -g.a
