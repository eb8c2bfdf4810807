//! The rules of `pdsan check`, beyond which lines they report in `testdata/cases/check`.

use std::fs;

use serde_json::Value;

use crate::support::{Project, Run, testdata};

fn findings(run: &Run) -> Vec<Value> {
    run.json()["findings"].as_array().unwrap().clone()
}

fn summary(run: &Run) -> Vec<String> {
    let describe = |finding: &Value| {
        let [rule, variable] = ["rule", "variable"].map(|key| finding[key].as_str().unwrap());
        format!("{} {rule} {variable}", finding["location"]["line"])
    };
    findings(run).iter().map(describe).collect()
}

fn steps(finding: &Value) -> Vec<String> {
    let describe =
        |step: &Value| format!("{} {}", step["kind"].as_str().unwrap(), step["location"]["line"]);
    finding["path"].as_array().unwrap().iter().map(describe).collect()
}

#[test]
fn every_finding_has_a_stack_that_can_occur_and_a_path_that_touches_its_line() {
    let mut count = 0;
    for entry in fs::read_dir(testdata("cases/check")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.starts_with("quiet") {
            continue;
        }
        let project = Project::of_testdata(&format!("cases/check/{name}"));
        for finding in findings(
            &project.run("check a.bc --enable needless-store,maybe-uninitialized --format json"),
        ) {
            count += 1;
            let (line, stack) = (&finding["location"]["line"], finding["stack"].as_str().unwrap());
            let answer = project.run(&format!("liveness a.bc --stack '{stack}' --format json"));
            assert_eq!(&answer.exits(0).json()["results"][0]["point"]["line"], line, "{finding}");
            let steps = steps(&finding);
            assert!(steps.len() > 1, "{finding}");
            if finding["rule"].as_str().unwrap().ends_with("-store") {
                assert_eq!(steps[0], format!("write {line}"), "{finding}");
            } else {
                assert!(steps[0].starts_with("create"), "{finding}");
                assert_eq!(steps[steps.len() - 1], format!("read {line}"), "{finding}");
            }
        }
    }
    assert!(count > 40);
}

#[test]
fn findings_cross_files_and_name_the_call_at_fault() {
    let project = Project::new();
    project
        .write("get.c", "int get(int *in) {\n return *in; }\nvoid put(int *out) {\n *out = 1; }");
    project.write(
        "main.c",
        "int get(int *); void put(int *);
         int main(int argc, char **argv) { int set, unset;
           set = argc;
           put(&set);
           int first = get(&set);
           return first + get(&unset); }",
    );
    project.compile(&["-g", "get.c", "main.c"]);
    let run = project.run("check get.bc main.bc --format json").exits(1);
    assert_eq!(summary(&run), ["2 uninitialized-read unset", "3 dead-store set"]);
    let [read, store] = &findings(&run)[..] else { unreachable!() };
    assert!(read["stack"].as_str().unwrap().starts_with("main:6,get:2"));
    assert_eq!(steps(read)[1..], ["call 6", "read 2"]);
    assert_eq!(steps(store), ["write 3", "call 4", "write 4"]);
    assert_eq!(project.run("check get.bc main.bc --format json --jobs 1").stdout, run.stdout);
}

#[test]
fn a_dead_store_s_path_does_not_jump_out_of_unknown_code_if_it_need_not() {
    let source = "int input(void);\nint main(void) {\n int n = input();\n input();\n input();\n n = 2;\n return n; }";
    let run = Project::of("a.c", source).run("check a.bc --format json");
    assert_eq!(steps(&findings(&run)[0]), ["write 3", "write 6"]);
}

#[test]
fn what_only_some_paths_write_is_reported_on_request() {
    let project = Project::of(
        "a.c",
        "#include <stdlib.h>
         struct value { int is_set, number; };
         static void perhaps(int *out, int n) { if (n) *out = n; }
         static void surely(int *out, int n) { if (n) *out = n; else *out = 1; }
         static int get(struct value *v) { return v->is_set ? v->number : 0; }
         int main(int argc, char **argv) {
           int some, all, called, certain, never, *block = malloc(4), *late = 0, sum = 0;
           struct value value; value.is_set = 0;
           if (argc) some = all = *block = 1; else all = 2;
           if (argc > 1) { late = malloc(4); *late = 1; }
           perhaps(&called, argc); surely(&certain, argc);
           sum += some + all + certain + get(&value) + (late ? *late : 0);
           sum += called;
           sum += *block;
           return sum + never; }",
    );
    let check =
        |options: &str| summary(&project.run(&format!("check a.bc --format json {options}")));
    let maybes = ["12 some", "13 called", "14 heap@a.c:7"];
    let maybes = maybes.map(|it| it.replace(' ', " maybe-uninitialized "));
    let certain = ["15 uninitialized-read never".to_owned()];
    assert_eq!(check(""), certain);
    assert_eq!(check("--enable maybe-uninitialized"), [&maybes[..], &certain].concat());
    assert_eq!(check("--enable maybe-uninitialized --disable uninitialized-read"), maybes);
}

#[test]
fn what_a_library_s_user_can_read_is_not_dead() {
    let source = "int exported; static int hidden;
        void set(int n, int *out) {
          exported = n; *out = n;
          hidden = n; }
        int get(int *in) { return *in; }";
    let run = Project::of("a.c", source).run("check a.bc --format json");
    assert_eq!(summary(&run), ["4 dead-store hidden"]);
}

#[test]
fn optimised_code_has_no_dead_stores_and_says_so() {
    let project = Project::new();
    project.write("a.c", "int g; int main(int argc, char **argv) { g = argc; return g; }");
    project.compile(&["-g", "-O2", "a.c"]);
    project.run("check a.bc").exits(0).complains("compile with -O0");
}

#[test]
fn without_debug_information_temporaries_stay_out() {
    let project = Project::new();
    let source = "void risky(); struct Guard { ~Guard(); };
        int main(int argc, char **) { int unset, twice = argc; Guard guard;
          try { risky(); } catch (...) { return 1; }
          twice = 2; return twice + unset; }";
    project.write("a.cc", source);
    project.compile(&["-fno-discard-value-names", "a.cc"]);
    let mut found = summary(&project.run("check a.bc --format json"));
    found.sort();
    assert_eq!(found, ["0 dead-store twice", "0 uninitialized-read unset"]);
}

#[test]
fn without_its_source_each_use_of_a_macro_stands_alone() {
    let source = "#define SET(x) ((x) = argc + 1)\nint main(int argc, char **argv) { int a, b;\n SET(a);\n SET(b);\n return b; }";
    let project = Project::of("a.c", source);
    project.run("check a.bc").exits(0);
    fs::remove_file(project.path("a.c")).unwrap();
    assert_eq!(summary(&project.run("check a.bc --format json")), ["3 dead-store a"]);
}

#[test]
fn variables_in_registers_are_not_blamed_on_optimisation_in_rust() {
    let project = Project::new();
    project.write("a.c", "#line 1 \"main.rs\"\nint main(int argc, char **argv) { return argc; }");
    project.compile(&["-g", "-O2", "a.c"]);
    assert!(!project.run("check a.bc").exits(0).complains("Rust code").stderr.contains("-O0"));
}

#[test]
fn a_variable_declared_unused_is_spared_and_a_wipe_gets_its_remedy() {
    let project = Project::of(
        "a.cc",
        "#include <string.h>
int main(int argc, char **argv) {
  [[maybe_unused]] int first = argc; int plain = argc;
  int second __attribute__((unused));
  second = argc;
  int unused = argc; // [[maybe_unused]]
  char key[8], idle[8], line[8];
  strcpy(key, argv[0]); memset(idle, 0, sizeof idle);
  memset(line, 0, sizeof line); memcpy(line, key, 8);
  memset(key, 0, sizeof key);
  return line[0];
}",
    );
    let run = project.run("check a.bc --enable needless-store --format json");
    assert_eq!(
        summary(&run),
        [
            "3 dead-store plain",
            "6 dead-store unused",
            "8 dead-store idle",
            "9 needless-store line",
            "10 dead-store key"
        ]
    );
    let has_hint =
        |it: &Value| it["message"].as_str().unwrap().contains("a wipe needs `explicit_bzero`");
    assert_eq!(
        findings(&run).iter().map(has_hint).collect::<Vec<_>>(),
        [false, false, false, false, true]
    );
}

#[test]
fn a_variable_whose_first_read_a_namesake_has_taken_is_reported_at_its_next() {
    let project = Project::of(
        "a.c",
        "static int peek(int *p) { return *p; }
static int one(void) { int next; return peek(&next); }
static int two(void) { int next; int first = peek(&next);
  return first + next; }
int main(void) { return one() + two(); }",
    );
    let run = project.run("check a.bc --format json");
    assert_eq!(summary(&run), ["1 uninitialized-read next", "4 uninitialized-read next"]);
}

#[test]
fn an_inlined_local_is_created_at_its_declaration() {
    let project = Project::of(
        "a.c",
        "static inline __attribute__((always_inline)) int get(void) {
  int value;
  return value;
}
int main(void) { return get(); }",
    );
    let run = project.run("check a.bc --format json");
    assert_eq!(findings(&run)[0]["path"][0]["location"]["line"], 2);
}

#[test]
fn a_maybe_shows_how_the_conditions_of_its_path_come_out() {
    let project = Project::of(
        "a.c",
        "int main(int argc, char **argv) {
  int size;
  if (argc > 3)
    size = 1;
  if (argc > 2)
    return size;
  return 0;
}",
    );
    let run = project.run("check a.bc --enable maybe-uninitialized").exits(1);
    run.prints("the condition is false, which skips the write at line 4")
        .prints("the condition is true");
    let run = project.run("check a.bc --enable maybe-uninitialized --format json");
    let finding = &findings(&run)[0];
    assert_eq!(steps(finding), ["create 2", "branch 3", "branch 5", "read 6"]);
    let outcomes = [1, 2].map(|step| finding["path"][step]["condition"]["outcome"].as_bool());
    assert_eq!(outcomes, [Some(false), Some(true)]);
}

#[test]
fn a_maybe_about_a_member_shows_the_condition_that_skips_its_write() {
    let project = Project::of(
        "a.cc",
        "struct Box { int size; Box() {} } *box;
static void make() { box = new Box; }
int main(int argc, char **argv) {
  make();
  if (argc > 3)
    box->size = 1;
  return box->size;
}",
    );
    let run = project.run("check a.bc --enable maybe-uninitialized").exits(1);
    run.prints("the condition is false, which skips the write at line 6");
    let run = project.run("check a.bc --enable maybe-uninitialized --format json");
    assert_eq!(steps(&findings(&run)[0]), ["create 4", "create 1", "branch 5", "read 7"]);
}

#[test]
fn a_store_to_a_local_that_a_thread_gets_is_dead_only_if_nothing_synchronises_before_the_next() {
    let project = Project::of(
        "a.c",
        "#include <pthread.h>
struct job { int state; } *current;
static void *work(void *unused) { return (void *)(long)current->state; }
static void reset(struct job *job) { job->state = 1; current = job; }
int main(int argc, char **argv) {
  struct job job; pthread_t thread;
  job.state = argc;
  reset(&job);
  job.state = 2;
  pthread_create(&thread, 0, work, 0); pthread_join(thread, 0);
  job.state = 3;
}",
    );
    assert_eq!(summary(&project.run("check a.bc --format json")), ["7 dead-store job.state"]);
}
