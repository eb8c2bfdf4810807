// Struct returns with holes, setjmp, flexible arrays and compound literals: nothing to report.
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <alloca.h>
struct r { int ok; int value; };
struct m { char a; double d; };
struct flex { int n; int data[]; };
static jmp_buf jb; static int state;
static struct r fail(void) { struct r r; r.ok = 0; return r; }
static int ok(struct m m) { return m.a; }
static void jump(void) { longjmp(jb, 1); }
int main(int argc, char **argv) {
  struct m m; m.a = 1;
  struct flex *f = malloc(sizeof *f + 8);
  f->n = 2; f->data[1] = 3;
  f = realloc(f, 64);
  int *st = alloca(4); *st = 1;
  int unused; (void)unused;
  int size = sizeof unused;
  float fl; int bits = argc; memcpy(&fl, &bits, 4);
  _Complex double z; __real__ z = 1; __imag__ z = 2;
  int o; __builtin_add_overflow(argc, 1, &o);
  if (setjmp(jb)) return state + fail().ok + ok(m) + f->n + f->data[1] + *st + size + fl + __real__ z + __imag__ z + o;
  state = 1;
  jump();
}
//? check
