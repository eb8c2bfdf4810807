//! `--var` and expectations on expressions and values, and values in optimised code.

use crate::support::Project;

const SOURCE: &str = "int a = 2, b = -3, c, out;
struct { int x, y; } s = {4, 5};
int main(void) {
  out = a * b + (s.x - c);
  return 0;
}";

#[test]
fn a_variable_selects_the_expressions_over_it() {
    let project = Project::of("a.c", SOURCE);
    let answer = project.run("available a.bc --at main:5 --var s --format json").exits(0).json();
    let facts = answer["results"][0]["facts"].as_array().unwrap().iter();
    let names: Vec<_> = facts.map(|fact| fact["expression"].as_str().unwrap()).collect();
    assert_eq!(names, ["s.x - c", "a * b + (s.x - c)"]);
}

#[test]
fn an_expected_expression_is_whole_and_must_exist() {
    let project = Project::of("a.c", SOURCE);
    project.run("available a.bc --at main:5 --expect a*b --expect 's.x - c' --expect c").exits(0);
    project.run("busy a.bc --at main:5 --expect a*b").exits(1).complains("`a*b` is not very busy");
    project.run("busy a.bc --at main:4 --expect-not 'a * b'").exits(1);
    project.run("busy a.bc --at main:4 --expect-not 'a * c'").exits(2).complains("`a * b`?");
}

#[test]
fn an_expected_value_must_be_the_variables_own() {
    let project = Project::of("a.c", SOURCE);
    let expect = |options: &str| project.run(&format!("constants a.bc --at main:4 {options}"));
    expect("--expect a --expect b=-3 --expect 's.y = 0x5' --expect-not a=3").exits(0);
    expect("--expect a=3").exits(1).complains("`a` is not the constant 3");
    expect("--expect s=4").exits(1);
    expect("--expect-not a=two").exits(2).complains("no integer");
    expect("--expect-not aa=2").exits(2).complains("no variable `aa`");
    project.run("liveness a.bc --at main:4 --expect-not a=3").exits(2);
}

#[test]
fn values_pass_through_the_phis_and_selects_of_optimised_code() {
    let source = "volatile int input; int picked, merged, counted;
__attribute__((noinline)) void look(void) { input = 0; }
__attribute__((noinline)) void work(int a, int b) {
  picked = input ? a : b;
  int value = a + 1, count = a;
  if (input) { look(); value = b * 2 - 2; }
  while (input) count += input;
  merged = value, counted = count;
  look();
}
int main(void) {
  work(3, 3);
  work(3, 4);
}";
    let project = Project::new();
    project.write("a.c", source);
    project.compile(&["a.c", "-g", "-O2", "-o", "a.bc"]);
    let ask = |options: &str| project.run(&format!("constants a.bc --stack {options}")).exits(0);
    ask("main:12,work:9,look --expect picked=3 --expect merged=4 --expect-not counted");
    ask("main:13,work:9,look --expect-not picked --expect-not merged --expect b=4");
}
