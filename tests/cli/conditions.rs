//! What conditions say when they rule a stack out, how to turn them off, and their budgets.

use std::fmt::Write;

use crate::support::{Project, example};

const PAGE: &str = "conditions.md";

fn rules(project: &Project) -> usize {
    let run = project.run("graph a.bc --show rules --format text").exits(0);
    run.stdout.lines().filter(|line| line.starts_with('<')).count()
}

#[test]
fn the_page_shows_the_real_message_and_the_option_turns_conditions_off() {
    let project = Project::of("a.c", &example(PAGE, "c"));
    let question = "liveness a.bc --stack main:8,close_file,wipe";
    assert_eq!(project.run(question).exits(3).stderr.trim(), example(PAGE, "text").trim());
    project.run(&format!("{question} --no-conditions")).exits(0);
    let stacks = project.run("stacks a.bc --at wipe").exits(0).stdout;
    assert_eq!(stacks, "main:7,close_file:4,wipe:2\n");
    project.write("pdsan.toml", "no-conditions = true");
    project.run(question).exits(0);
}

#[test]
fn each_kind_of_obstacle_is_named_with_its_line() {
    let source = "struct options { int size, fast; };
        static int verbose;
        static int enabled(void) { return 0; }
        static void a(void) {} static void b(void) {} static void c(void) {}
        static void d(void) {} static void e(void) {}
        static void member(struct options *o) { if (o->fast > 1) b(); }
        static void select(int kind) { switch (kind) { case 1: c(); } }
        static void apply(void (*f)(void)) { f(); }
        int main(void) {
          if (verbose || enabled()) a();
          struct options o = {5, 1}; member(&o);
          select(2);
          apply(d);
          apply(e); }";
    let project = Project::of("a.c", source);
    let ask = |stack: &str| project.run(&format!("stacks a.bc --stack {stack}")).exits(3);
    ask("main,a").complains("`verbose` at a.c:10:").complains("`enabled()` at a.c:10:");
    ask("...,b").complains("the condition `o->fast > 1` at a.c:6:").complains("is always false");
    ask("main,select,c").complains("the value `kind` of the switch at a.c:7:");
    ask("main:13,apply,e").complains("the call at a.c:8:").complains("is given another function");
}

/// Every flag is set at the start and tested at the end, so all of them matter at once.
fn many_flags(count: usize) -> Project {
    let mut source = "int g; void never(void) {} void last(void) {}\n".to_owned();
    source += "int main(int argc, char **argv) {\nint off = 0;\n";
    (0..count).for_each(|n| writeln!(source, "int f{n} = 0; if (argv[{n}]) f{n} = 1;").unwrap());
    (0..count).for_each(|n| writeln!(source, "if (f{n}) g++;").unwrap());
    writeln!(source, "if (f0 && !f{}) last();\noff = 0; if (off) never(); }}", count - 1).unwrap();
    Project::of("a.c", &source)
}

/// Each function hands on its flag, and one more of its own.
fn chain_of_flags(depth: usize) -> Project {
    let mut source = "int g; void last(void) {}\n".to_owned();
    source += "static void f0(int n, int a, int b, int c) { if (b && !a && c == 7) last(); }\n";
    for n in 1..=depth {
        let (head, next) = (format!("static void f{n}(int n, int a, int b, int c)"), n - 1);
        let body = format!("if (n & {n}) f{next}(n, b, 1, c + 1); else f{next}(n, 0, a, c);");
        writeln!(source, "{head} {{ {body} }}").unwrap();
    }
    writeln!(source, "int main(int n, char **argv) {{ f{depth}(n, 1, 0, 0); }}").unwrap();
    Project::of("a.c", &source)
}

#[test]
fn over_a_budget_paths_merge_and_the_rules_stay_near_linear() {
    for (count, project) in [100, 1000].map(|count| (count, many_flags(count))) {
        project.run("stacks a.bc --at last").exits(0);
        project.run("stacks a.bc --at never").exits(3);
        assert!((6 * count..100 * count).contains(&rules(&project)));
    }
    for (depth, project) in [40, 1000].map(|depth| (depth, chain_of_flags(depth))) {
        project.run("liveness a.bc --at last").exits(0);
        assert!((5 * depth..1500 * depth.min(100)).contains(&rules(&project)));
    }
}
