// Makes a case a large program. `fill` has over 40,000 instructions, and leaves so many types in
// `box` that a pointer from `pooled` may be one of very many things.
#include <stdlib.h>

// Without the padding, a case has just the many types.
#ifdef UNPADDED
#define PADDING
#else
static volatile int padding;
#define X4(it) it it it it
// It never runs, so the execution check has none of its reads to ask about.
#define PADDING if (padding) { X4(X4(X4(X4(X4(X4(X4(padding++;))))))) }
#endif

static void *box;
#define ONE(n) { struct t##n { long a[1##n]; void *self; } *t = (struct t##n *)malloc(sizeof *t); box = t->self = t; }
#define TEN(n) ONE(n##0) ONE(n##1) ONE(n##2) ONE(n##3) ONE(n##4) ONE(n##5) ONE(n##6) ONE(n##7) ONE(n##8) ONE(n##9)
static void fill(void) { PADDING TEN(0) TEN(1) TEN(2) TEN(3) TEN(4) TEN(5) TEN(6) TEN(7) TEN(8) TEN(9) }
static void *pooled(void *p) { box = p; return box; }
