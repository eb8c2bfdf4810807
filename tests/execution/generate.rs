//! Random C programs with recursion, pointers, the heap, function pointers and `longjmp`.
//!
//! No pointer dangles: what outlives a frame is only ever given the address of a global or of a
//! heap block. Every call burns fuel, so every program ends.

use fastrand::Rng;

const FUNCTIONS: usize = 6;
const PRELUDE: &str = "\
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
typedef unsigned U;
struct pair { U lo, hi; };
struct box {
  U a, *p;
  struct pair in;
  U low : 3, high : 7, cells[3];
  union { U whole; unsigned char part; } u;
};
typedef U function(U *, U **, struct box *, U);
static U g0, g1 = 1, g2, g3, table[4], *gp = &g0, fuel;
static volatile U sink;
static struct box gb = {.p = &g1}, *gs = &gb;
static function *hook;
static jmp_buf *handler;
static void set(U *to, U value) { *to = value; }
static void pass_on(U *to, U value) { set(to, value); }
static void both(U *x, U *y) { *x = 1; sink = *y; *y = 2; }
static U *same(U *p) { return p; }
static U *either(U *x, U *y, U n) { return n & 1 ? x : y; }
static void *fresh(size_t size) { return memset(malloc(size), 0, size); }
static struct box *new_box(void) { struct box *b = fresh(sizeof *b); b->p = &g2; return b; }
static struct box *box_of(struct pair *in) { return (void *)((char *)in - __builtin_offsetof(struct box, in)); }
static struct pair swapped(struct pair p) { return (struct pair){p.hi, p.lo}; }
static struct box changed(struct box b) { b.a += b.in.lo; return b; }
static U *listed(int n, ...) { va_list l; va_start(l, n); U *p = va_arg(l, U *); va_end(l); return p; }
static int order(const void *l, const void *r) { return (*(U *)l ^ g3) < (*(U *)r ^ g3) ? -1 : 1; }
";

/// Each `$x` stands for a choice from the list with that letter.
#[rustfmt::skip]
const GRAMMAR: &[(char, &[&str])] = &[
    // A number whose address can be taken.
    ('v', &["x", "y", "z", "n", "x", "y", "*p", "*p", "*q", "**pp", "$g", "$g", "$b.a", "$b.in.lo",
        "$b.in.hi", "*$b.p", "$b.cells[(U)$e % 3]", "$b.cells[1]", "$b.u.whole", "two.lo", "*$p"]),
    ('g', &["g0", "g1", "g2", "g3", "*gp", "table[n & 3]", "gb.a", "gs->in.hi"]),
    ('l', &["$v", "$v", "$v", "$v", "$v", "$b.low", "$b.high", "$b.u.part", "tiny", "wide"]),
    ('e', &["$l", "$l", "$l", "1", "2", "7", "($e + $e)", "($l ^ fuel)", "($c ? $l : $l)"]),
    ('c', &["(fuel & 1)", "(fuel % 3)", "($l & 1)", "($l < $l)"]),
    ('b', &["b", "b", "(*s)", "(*s)", "gb", "(*gs)", "(*t)"]),
    ('s', &["&b", "s", "s", "t", "gs", "&gb", "box_of(&$b.in)"]),
    ('p', &["&x", "&y", "&z", "p", "p", "q", "&$v", "&$v", "same($p)", "either($p, $p, fuel)",
        "(U *)(uintptr_t)$p", "listed(1, $p)", "($b.cells + 1)"]),
    // An address that stays valid.
    ('k', &["&$g", "&$g", "gp", "$b.p", "fresh(sizeof(U))"]),
    ('a', &["$p, &gp, $s, $e", "$p, pp, $s, $e", "$p, &kept, $s, $e", "p, pp, s, n + 1"]),
    ('S', &["$l = $e;", "$l = $e;", "$l = $e;", "$l = $e;", "$l += $e;", "sink = $e;", "sink = $e;",
        "tiny = 100 * tiny - 1;", "y = 3 * y + tiny;", "wide = y;", "$g = 7;", "sink = tiny + wide + y;",
        "q = $p;", "p = $p;", "t = $s;", "*pp = $k;", "gp = $k;", "$b.p = $k;", "gs = new_box();",
        "set($p, $e);", "pass_on($p, $e);", "both($p, $p);", "$b = $b;", "$b = changed($b);",
        "two = swapped($b.in);", "$b.in = two;", "memset(&$b.in, 0, sizeof two);",
        "memmove($p, $p, sizeof(U));", "qsort($b.cells, 3, sizeof(U), order);", "hook = $f;",
        "z = $f($a);", "y = $f($a);", "$f($a);", "$f($a);", "x = hook($a);",
        "if ($c) { $S\n  $S }", "if ($c) { $S } else { $S }", "if ($c && $c) return $e;",
        "for (U i = 0; i < (fuel & 3); i++) { $S\n  $S }",
        "switch ($e & 3) { case 0: $S\n  case 1: $S break; default: $S }",
        "if (fuel % 7 == 0) longjmp(*handler, 1);", "if ($c) sink = late; else late = $e;",
        "{ jmp_buf here, *outer = handler; handler = &here;\n  \
           if (!setjmp(here)) $f($a); else sink = $e;\n  handler = outer; }"]),
];

pub fn program(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut text = PRELUDE.to_owned();
    text.extend((0..FUNCTIONS).map(|index| format!("static function f{index};\n")));
    for index in 0..FUNCTIONS {
        let body = "  $S\n".repeat(random.usize(2..10));
        let function = format!(
            "static U f{index}(U *p, U **pp, struct box *s, U n) {{
  if (!fuel) return n;
  fuel--;
  U x = n, y = 1, z = fuel, late, *q = &x, *kept = &g3;
  signed char tiny = -3;
  long wide = tiny;
  struct box b = {{.p = &g0}}, *t = s;
  struct pair two = {{n, 2}};
{body}  return $e;
}}
"
        );
        expand(&function, 0, &mut random, &mut text);
    }
    let main = "int main(void) {
  static U round;
  U x = 1, y = 2, *kept = &g2;
  struct box b = {.p = &g3};
  jmp_buf top;
  hook = $f;
  handler = &top;
  setjmp(top);
  while (round++ < 12) {
    fuel = 10 + round;
    sink = round % 3 == 0 ? $f(&x, &kept, &b, y) : round % 3 == 1 ? $f(&y, &gp, gs, x) : $f(&g1, &kept, &b, 0);
  }
  sink = x + *kept + b.in.lo + g0;
}
";
    expand(main, 0, &mut random, &mut text);
    text
}

fn expand(template: &str, depth: usize, random: &mut Rng, out: &mut String) {
    let mut pieces = template.split('$');
    out.extend(pieces.next());
    for piece in pieces {
        match GRAMMAR.iter().find(|(letter, _)| piece.starts_with(*letter)) {
            // Deep down, the first choice leads to an end.
            Some((_, choices)) if depth > 5 => expand(choices[0], depth + 1, random, out),
            Some((_, choices)) => expand(random.choice(*choices).unwrap(), depth + 1, random, out),
            None => out.push_str(&format!("f{}", random.usize(..FUNCTIONS))),
        }
        out.push_str(&piece[1..]);
    }
}
