//! The options and reports that all analyses share.

use serde_json::{Value, json};

use crate::support::{Project, example};

fn two_callers() -> Project {
    Project::of_testdata("cases/core/two_callers.c")
}

#[test]
fn the_manual_s_examples_are_real_output() {
    let project = two_callers();
    project.run("liveness a.bc").exits(0).prints(&example("stacks.md", "text"));
    let answer = project.run("liveness a.bc --stack main:8,work:4 --format json");
    assert_eq!(answer.stdout, example("json.md", "json"));
}

#[test]
fn the_whole_program_s_results_are_the_answers_for_their_stacks() {
    let project = Project::of_testdata("cases/core/definitions_by_caller.c");
    for analysis in ["liveness", "reaching"] {
        let report = project.run(&format!("{analysis} a.bc --format json")).exits(0).json();
        let results = report["results"].as_array().unwrap();
        assert_eq!(results.len(), 5);
        for result in results {
            let stack = result["stack"].as_str().unwrap();
            let answer =
                project.run(&format!("{analysis} a.bc --stack {stack} --format json")).json();
            let facts = |result: &Value| {
                let mut facts = result["facts"].as_array().unwrap().clone();
                facts.sort_by_key(Value::to_string);
                facts
            };
            assert_eq!(facts(&answer["results"][0]), facts(result), "{analysis} {stack}");
        }
    }
}

#[test]
fn each_refusal_has_its_status_and_a_remedy() {
    let project = two_callers();
    for (options, status, message) in [
        ("--stack main,wrok", 2, "did you mean `work`"),
        ("--stack 'main,(work'", 2, "--stack:1:6: this `(` is never closed"),
        ("--at two_callers.c:1", 2, "the nearest line with code is 4"),
        ("--at work --var gg", 2, "did you mean `g`"),
        ("--at work --expect-not gg", 2, "did you mean `g`"),
        ("--expect g", 2, "--stack"),
        ("--at work --stack main", 2, "cannot be used with"),
        ("--entry mian", 2, "did you mean `main`"),
        ("-o a.bc", 2, "a.bc is an input"),
        ("--stack work,main", 3, "none begins with `work`"),
        ("--stack main:8,work,main,work --expect-not g", 3, "`main` cannot follow `main:8,work`"),
        ("--stack main:7,work", 3, "the nearest line with a call is 8"),
    ] {
        let run = project.run(&format!("liveness a.bc {options}")).exits(status).complains(message);
        assert_eq!(run.stdout, "");
    }
    project.run("liveness").exits(2).complains("no input");
}

#[test]
fn expectations_decide_the_status_whatever_is_shown() {
    let project = two_callers();
    project.run("liveness a.bc --stack main:8,work --expect g --expect-not h --var h").exits(0);
    project
        .run("liveness a.bc --stack main:10,work --expect g")
        .exits(1)
        .complains("`g` is not live");
    project.run("liveness a.bc --at 'work|main' --expect-not g").exits(1).complains("`g` is live");
}

#[test]
fn an_expectation_on_a_local_that_the_pattern_hides_is_refused() {
    let project = Project::of(
        "a.c",
        "void logout(void) {}
int session(int key) { int sum = key * key; logout(); return key + sum; }
int other(int spare) { return spare; }
int main(int argc, char **argv) { return session(argc) + other(argc); }",
    );
    for (question, remedy) in [
        ("liveness --at logout --expect-not key", "as in `...,session,...,logout`"),
        ("liveness --stack main,*,logout --expect key", "as in `main,session,logout`"),
        ("available --at logout --expect-not 'key * key'", "`key` is a local of `session`"),
        ("liveness --at logout --expect-not spare", "a stack that has that frame"),
    ] {
        project.run(&format!("{question} a.bc")).exits(2).complains(remedy);
    }
    project.run("liveness a.bc --stack ...,session,...,logout --expect-not key").exits(1);
}

#[test]
fn a_slip_of_the_hand_gets_a_hint() {
    let project = Project::of(
        "a.c",
        "int g; void plugin(void); void leaf(void) {} void middle(void) { leaf(); }
int main(void) { middle(); plugin(); }",
    );
    for (options, status, hint) in [
        ("--stack main,leaf --closed", 3, "`main,...,leaf` allows calls between"),
        ("--stack main,..,leaf", 2, "did you mean `...`"),
        ("leaf", 2, "write `--at leaf`"),
        ("a.c:2", 2, "write `--at a.c:2`"),
        ("-o out.json", 0, "add `--format json`"),
        ("--at leaf --expect-not g", 1, "add --closed"),
    ] {
        project.run(&format!("liveness a.bc {options}")).exits(status).complains(hint);
    }
    project.run("check a.bc -o out.sarif").complains("add `--format sarif`");
    assert_eq!(project.run("liveness a.bc --format json -o out.json").stderr, "");
    assert!(!project.run("liveness a.bc --at leaf --expect g --closed").stderr.contains("note"));
    assert!(
        !project.run("liveness a.bc --stack main,leaf,middle --closed").stderr.contains("between")
    );
}

#[test]
fn a_report_on_one_variable_leaves_out_functions_without_it() {
    let project = Project::of(
        "a.c",
        "int g; void early(void) {} void late(void) {}
int main(void) { g = 1; early(); int r = g; late(); return r; }",
    );
    let run =
        project.run("liveness a.bc --var g").prints("\nearly").prints("Left out: 2 functions");
    assert!(!run.stdout.contains("\nlate"));
}

#[test]
fn a_main_without_lines_does_not_hide_one_in_a_namespace() {
    let project = Project::of(
        "a.cc",
        "void log_event() {}
namespace app { void main() {
  log_event();
} }
__attribute__((nodebug)) int main() { app::main(); }",
    );
    project.run("stacks a.bc --stack ...,main:3,log_event").exits(0).prints("app::main:3");
    project.run("stacks a.bc --stack main:3,log_event").exits(3).complains("`...,main:3`");
}

#[test]
fn inlined_copies_of_a_local_are_listed_once() {
    let project = Project::of(
        "a.c",
        "static inline __attribute__((always_inline)) int via(void (*next)(void), int kept) { next(); return kept; }
void leaf(void) {}
void middle(void) { via(leaf, 1); }
int main(void) { return via(middle, 2); }",
    );
    let question = "liveness a.bc --stack main,middle,leaf --var kept";
    project.run(question).prints("locals of via: kept\n");
    let json = project.run(&format!("{question} --format json")).json();
    assert_eq!(json["results"][0]["facts"].as_array().unwrap().len(), 1);
}

#[test]
fn a_heap_object_without_a_site_is_named_in_words() {
    let project = Project::of(
        "a.c",
        "#include <stdlib.h>\nint *make(void) { return malloc(4); }\nint get(int *p) { return *p; }",
    );
    let name = "heap@unseen-call-of-make";
    project.run(&format!("liveness a.bc --at get --var {name}")).exits(0).prints(name);
}

#[test]
fn a_library_function_behind_a_pointer_is_named() {
    let project = Project::of(
        "a.c",
        "#include <stdlib.h>
#include <string.h>
void *(*get)(size_t, size_t) = calloc; size_t (*measure)(const char *) = strlen;
static char *fresh(void) { return calloc(1, 8); }
int main(void) {
  char *text = get(1, 8), *more = fresh();
  return measure(text) + *more;
}",
    );
    project
        .run("liveness a.bc --at main:7 --var heap@a.c:6 --why")
        .exits(0)
        .prints("read by `strlen`, which this call may reach through a pointer");
    project
        .run("reaching a.bc --at main:7 --var heap@a.c:6 --why")
        .prints("a.c:4 in fresh")
        .prints("written by `calloc`, which this call may reach through a pointer");
}

#[test]
fn a_wrapper_s_call_is_where_its_block_has_no_value_yet() {
    let source = "#include <stdlib.h>\nstatic char *fresh(void) { return malloc(8); }
        int main(void) { char *text = fresh();\nreturn *text; }";
    Project::of("a.c", source)
        .run("reaching a.bc --at main:4 --var *text --why")
        .prints("a.c:3:")
        .prints("is created without a value");
}

#[test]
fn listed_stacks_are_valid_patterns_and_the_shortest_come_first() {
    let project = Project::of_testdata("cases/core/regular_stacks.c");
    let listing = project.run("stacks a.bc --at leaf --limit 2").exits(0).complains("--limit");
    assert_eq!(listing.stdout, "main:15,even:9,leaf:5\nmain:15,even:9,odd:13,leaf:5\n");
    for stack in listing.stdout.lines() {
        let again = project.run(&format!("stacks a.bc --stack {stack} --format json")).json();
        assert_eq!(
            again,
            json!({"version": 1, "stacks": [stack], "assumes": [null], "complete": true})
        );
    }
}

/// `main` calls each of the functions, and then reads all of the globals.
fn wide_program(functions: usize, globals: usize) -> Project {
    let each = |count, line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    let source = [
        each(globals, |n| format!("int g{n};\n")),
        each(functions, |n| format!("void f{n}(void) {{}}\n")),
        "int main(void) {\nint sum = 0;\n".to_owned(),
        each(functions, |n| format!("f{n}();\n")),
        each(globals, |n| format!("sum += g{n};\n")),
        "return sum;\n}\n".to_owned(),
    ];
    Project::of("wide.c", &source.concat())
}

#[test]
fn abridged_text_says_so_and_how_to_see_all() {
    let project = wide_program(40, 100);
    for options in ["", "--at f7", "--function f7"] {
        let short = project.run(&format!("liveness a.bc {options}")).prints("abridged: --all");
        let long = project.run(&format!("liveness a.bc {options} --all")).prints("g99");
        assert!(!short.stdout.contains("g99") && !long.stdout.contains("abridged"));
    }
    project.run("liveness a.bc --at f7").prints(" and 76 more\n");
    project
        .run("liveness a.bc --function 'f1*' --var g99")
        .prints("11 functions")
        .prints("context: g99\n");
}

#[test]
fn huge_json_is_abridged_and_counts_what_it_leaves_out() {
    let run =
        wide_program(500, 2100).run("liveness a.bc --format json").exits(0).complains("--all");
    let first = run.stdout.split(r#"{"stack""#).nth(1).unwrap();
    let listed = first.matches(r#""variable""#).count();
    assert_eq!(listed, 2_000_000 / 1001);
    assert!(first.contains(&format!(r#""omitted":{}}}"#, 2100 - listed)));
}

#[test]
fn functions_of_system_headers_are_counted_but_not_listed() {
    let project = Project::of(
        "a.cc",
        "#include <algorithm>\nint main(int n, char **) { return std::max(n, 2); }",
    );
    assert!(
        !project
            .run("liveness a.bc")
            .prints("1 function from system headers")
            .stdout
            .contains("max")
    );
    project.run("liveness a.bc --all").prints("std::max");
    project.run("liveness a.bc --function std::max").prints("std::max");
}

#[test]
fn a_run_that_assumed_something_says_so() {
    let project = Project::of("a.c", "void plugin(void);\nint main(void) { plugin(); }");
    project.run("liveness a.bc").prints("2 assumptions (1 about unknown code)");
    project.run("liveness a.bc --assumptions").prints("Assumptions (2)").prints("\n  `plugin` ");
    assert!(!two_callers().run("liveness a.bc").stdout.contains("assum"));
}

#[test]
fn a_wrapper_behind_a_vague_pointer_names_its_blocks_after_its_own_allocations() {
    let source = "#include <stdlib.h>
        static int *make(int small) {
          if (small) return malloc(4);
          return malloc(8);
        }
        int *(*given(int *(*)(int)))(int);
        int main(void) {
          int *block = given(make)(0);
          *block = 0;
          return *block;
        }";
    let run = Project::of("a.c", source).run("liveness a.bc --stack main:10");
    run.exits(0).prints("heap@a.c:3").prints("heap@a.c:4");
}
