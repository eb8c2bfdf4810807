//! `pdsan graph`.

use std::process::Command;

use crate::support::{Project, Run};

fn session() -> Project {
    Project::of_testdata("why/session.c")
}

/// The output with single spaces.
fn words(run: Run) -> Run {
    let lines =
        run.stdout.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n");
    Run { stdout: lines.collect(), ..run }.exits(0)
}

#[test]
fn the_manual_shows_real_output() {
    session().prints_examples_of(include_str!("../../docs/graph.md"));
}

#[test]
fn the_call_graph_is_narrowed_to_functions_and_to_stacks() {
    let project = session();
    let graph =
        |options: &str| project.run(&format!("graph a.bc --format text {options}")).exits(0).stdout;
    let call = "main  session.c:23\n  -> get  line 30\n";
    assert_eq!(graph("--function get"), call);
    assert_eq!(graph("--function get --depth 2"), format!("(program)\n  -> main\n{call}"));
    assert_eq!(graph("--at get"), graph("--function get --depth 2"));
    project.run("graph a.bc --function gets").exits(2).complains("get");
    project.run("graph a.bc --stack main,bye").exits(3);
}

#[test]
fn a_path_that_ends_in_exit_has_the_facts_of_the_frame_that_it_ends_in() {
    let source = "#include <stdlib.h>\nint main(void) {\n  int status = 3;\n  exit(status);\n}\n";
    for analysis in ["reaching", "available", "constants"] {
        let command = format!("graph a.bc --analysis {analysis} --format text");
        session().run(&command).exits(0);
    }
    let run = Project::of("a.c", source).run("graph a.bc --analysis constants --format text");
    words(run).prints("p -end-> in_main gives status");
}

#[test]
fn the_rules_are_a_system_that_solve_reads() {
    let project = session();
    words(project.run("graph a.bc --show rules --function logout --format text"))
        .prints("<p, logout.0> -> <p, logout.1> # session.c:19\n")
        .prints("<p, logout.2> -> <p> # session.c:21\n");
    project.run("graph a.bc --show rules --format text -o rules.pds").exits(0);
    project.run("solve rules.pds --from 'p: start' --to 'p: get.0,...'").exits(0).prints("true");
    project.run("solve rules.pds --from 'p: get.0' --to 'p: set.0,...'").exits(3);
}

#[test]
fn weights_are_in_source_names() {
    let project = session();
    let automaton =
        |options: &str| words(project.run(&format!("graph a.bc --format text {options}")));
    automaton("--show automaton --function set --function get")
        .prints("p -set.0-> p session.c:6-7 kill *p, p, value\n")
        .prints("p -get.0-> p session.c:9 kill p; gen *p\n");
    let run = automaton("--analysis reaching --stack main,logout").prints("key [session.c:6]");
    assert_eq!(run.stdout.matches("->").count(), 4, "{}", run.stdout);
    automaton("--analysis constants --function main").prints("gives key [2]");
    project.run("graph a.bc --analysis reachin").exits(2).complains("reaching");
    project.run("graph a.bc --analysis reaching --show calls").exits(2).complains("no weights");
}

#[test]
fn names_stay_text() {
    let project = Project::new();
    project.write(
        "a.ll",
        r#"@"<b>" = global i32 0
define void @"f\22];x\5CN&lt;\0A"() { store i32 1, ptr @"<b>"  ret void }
define i32 @main() { call void @"f\22];x\5CN&lt;\0A"()  ret i32 0 }"#,
    );
    let dot = project.run("graph a.ll").exits(0).prints(r#"];x\\N&amp;lt;"#).stdout;
    // Outside the quoted labels, nothing of the name is left.
    let unescaped = dot.replace(r"\\", "").replace(r#"\""#, "");
    assert!(unescaped.split('"').step_by(2).all(|syntax| !syntax.contains(';')), "{dot}");

    for (show, text) in
        [("calls", r"];x\N&amp;lt;"), ("rules", r"];x\N&amp;lt;"), ("automaton", "&lt;b&gt;")]
    {
        let dot = project.run(&format!("graph a.ll --show {show}")).exits(0).stdout;
        Run::of(Command::new("dot").arg("-Tsvg"), dot.as_bytes()).exits(0).prints(text);
    }
}
