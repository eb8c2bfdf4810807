// One allocation site stands for many objects.
#include <stdlib.h>
struct n { struct n *next; int *p; };
static int a, b, c;
static struct n *push(struct n *h, int *p) { struct n *n = malloc(sizeof *n); n->next = h; n->p = p; return n; }
static void *pool(int n) { static char space[64]; static int used; used += n; return space + used - n; }
int main(void) {
  struct n *h = push(push(0, &a), &b);
  int **q = pool(8); *q = &c;
  *h->p = 1; // @w
  return *h->next->p + **q; // @end
}
//? liveness main:@w +a +c
//? reaching main:@end +a@initial +b@w -c@w
