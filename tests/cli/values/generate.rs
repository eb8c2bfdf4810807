//! Random C programs whose every statement, when run, prints the stack and all variables.

use fastrand::Rng;

const FUNCTIONS: usize = 4;
const TYPES: [&str; 7] = ["int", "int", "int", "unsigned", "signed char", "unsigned short", "long"];
pub const GLOBALS: [&str; 6] = ["g", "h", "k", "w", "s.a", "s.b"];
const LOCALS: [&str; 6] = ["n", "x", "y", "z", "t.a", "t.b"];
/// Those that are always of type `int`.
const POINTEES: [&str; 8] = ["g", "h", "s.a", "s.b", "x", "y", "t.a", "t.b"];

/// With `TRACE` defined, `AT` prints a line: for each frame its function, line, number and locals.
const PRELUDE: &str = r#"#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
struct pair { int a, b; };
static jmp_buf back;
static int *kept;
#ifdef TRACE
static struct { char text[200]; } frames[999];
static int depth, activations, fuel = 60;
static int choice(void) { return fuel-- > 0 && rand() % 3; }
#define ENTER int me = depth, id = ++activations; if (me == 0) srand(atoi(getenv("SEED")));
#define AT depth = me + 1; sprintf(frames[me].text, "%s:%d", __func__, __LINE__); \
  for (int i = 0; i < depth; i++) printf("%s%s", i ? "," : "", frames[i].text); \
  printf(" %d g=%d h=%d k=%ld w=%ld s.a=%d s.b=%d", id, g, h, (long)k, (long)w, s.a, s.b); \
  printf(" n=%ld x=%d y=%d z=%ld t.a=%d t.b=%d\n", (long)n, x, y, (long)z, t.a, t.b);
#else
static volatile int input;
#define choice() input
#define ENTER
#define AT
#endif
"#;

struct Generator {
    random: Rng,
    text: String,
    /// The function at hand. The last is `main`.
    function: usize,
}

pub fn program(seed: u64) -> String {
    let mut it = Generator { random: Rng::with_seed(seed), text: PRELUDE.to_owned(), function: 0 };
    let [k, w] = [(); 2].map(|()| it.pick(&TYPES));
    it.line(format!("static int g = 1, h; static {k} k = 100; static {w} w;"));
    // Enough variables to fill several pages of a weight, with names between `h` and `k`.
    let crowd: Vec<String> =
        (0..it.random.usize(..130)).map(|it| format!("i{it} = {it}")).collect();
    it.line(format!("int i = 0{};", crowd.iter().map(|it| format!(", {it}")).collect::<String>()));
    it.line("static struct pair s = {2, 0};".to_owned());
    let heads = (0..FUNCTIONS).map(|number| {
        format!("static {} f{number}({} n, int *p, int *q)", it.pick(&TYPES), it.pick(&TYPES))
    });
    let heads: Vec<String> = heads.collect();
    heads.iter().for_each(|head| it.line(format!("{head};")));
    for head in heads.iter().map(String::as_str).chain(["int main(void)"]) {
        let z = it.pick(&TYPES);
        it.line(format!("{head} {{ ENTER int x = 1, y = 2; {z} z = 3; struct pair t = {{4, 5}};"));
        if it.function == FUNCTIONS {
            it.line("int n = 0, *p = malloc(4), *q = &y; *p = 0; kept = p;".to_owned());
            if it.random.u8(..4) == 0 {
                it.line("if (setjmp(back)) {".to_owned());
                it.line("AT return 0; }".to_owned());
            } else {
                it.text = it.text.replace("longjmp(back, 1)", "exit(0)");
            }
        }
        let length = if it.function == FUNCTIONS { 10 } else { it.random.usize(1..6) };
        (0..length).for_each(|_| it.statement(0));
        let result = if it.function == FUNCTIONS { "0".to_owned() } else { it.expression() };
        it.line(format!("AT return {result}; }}"));
        it.function += 1;
    }
    it.text
}

impl Generator {
    fn line(&mut self, line: String) {
        self.text += &(line + "\n");
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn place(&mut self) -> &'static str {
        match self.random.u8(..16) {
            0..6 => self.pick(&GLOBALS),
            6..12 => self.pick(&LOCALS),
            12..15 => self.pick(&["*p", "*q"]),
            _ => "*kept",
        }
    }

    fn pointer(&mut self) -> String {
        match self.random.u8(..5) {
            0 => self.pick(&["p", "q"]).to_owned(),
            _ => format!("&{}", self.pick(&POINTEES)),
        }
    }

    fn expression(&mut self) -> String {
        let (place, number) = (self.place(), self.pick(&["0", "1", "2", "3", "-1", "128", "255"]));
        match self.random.u8(..12) {
            0..3 => number.to_owned(),
            3..5 => place.to_owned(),
            5 => format!("{place} + {number}"),
            6 => format!("{number} * {place} - 1"),
            7 => format!("({}){place}", self.pick(&TYPES)),
            8 => format!("choice() ? {place} : {}", self.place()),
            9 => format!("{place} {} {}", self.pick(&["+", "-", "^", "&"]), self.place()),
            _ => format!("({} * {})", self.pick(&["g", "x", "k"]), self.pick(&["h", "y", "s.a"])),
        }
    }

    fn block(&mut self, head: &str, depth: usize) {
        self.line(format!("{head} {{"));
        (0..self.random.usize(1..3)).for_each(|_| self.statement(depth + 1));
        self.line("}".to_owned());
    }

    fn statement(&mut self, depth: usize) {
        let is_main = self.function == FUNCTIONS;
        let statement = match self.random.u8(..40) {
            0..4 if depth < 2 => {
                self.block("if (choice())", depth);
                return if self.random.bool() {
                    self.block("else", depth)
                };
            }
            4 if depth < 2 => return self.block("while (choice())", depth),
            5..15 if self.function > 0 || depth > 0 => {
                // Only a call under a condition may recurse.
                let callee = self.random.usize(..if depth > 0 { FUNCTIONS } else { self.function });
                let arguments = [self.expression(), self.pointer(), self.pointer()].join(", ");
                let guard = if callee >= self.function { "if (choice()) " } else { "" };
                format!("{guard}{} = f{callee}({arguments})", self.pick(&["x", "z", "w"]))
            }
            15 => self.pick(&["s = t", "t = s", "memset(&t, 0, 8)", "memset(&s, 1, 6)"]).to_owned(),
            16 => format!("((char *){})[{}] = 1", self.pointer(), self.random.u8(..4)),
            17 if is_main => format!("kept = {}", self.pointer()),
            18 if depth > 0 && !is_main => "longjmp(back, 1)".to_owned(),
            19 => format!("memcpy({}, &t.b, 4)", self.pick(&["&g", "&x", "&s.b"])),
            _ => format!("{} = {}", self.place(), self.expression()),
        };
        self.line(format!("AT {statement};"));
    }
}
