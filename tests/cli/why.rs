//! `--why`, and the paths of failed expectations.

use serde_json::Value;

use crate::support::Project;

fn session() -> Project {
    Project::of_testdata("why/session.c")
}

/// Each step as `line kind depth`.
fn steps(path: &Value) -> Vec<String> {
    let step = |step: &Value| {
        format!("{} {} {}", step["location"]["line"], step["kind"].as_str().unwrap(), step["depth"])
    };
    path.as_array().unwrap().iter().map(step).collect()
}

#[test]
fn a_live_variable_is_followed_out_of_a_frame_and_into_a_call() {
    let answer =
        session().run("liveness a.bc --at logout --var key --why --format json").exits(0).json();
    let fact = &answer["results"][0]["facts"][0];
    assert_eq!(fact["stack"], "main:28,logout:19");
    assert_eq!(
        steps(&fact["path"]),
        ["19 point 1", "19 branch 1", "21 return 1", "29 branch 0", "30 call 0", "9 read 1"]
    );
}

#[test]
fn each_definition_has_its_own_path() {
    let answer =
        session().run("reaching a.bc --stack main,get --var key --why --format json").json();
    let facts = answer["results"][0]["facts"].as_array().unwrap();
    let paths: Vec<_> = facts.iter().map(|fact| steps(&fact["path"])).collect();
    let rest = ["29 branch 0", "30 call 0", "9 point 1"];
    assert_eq!(
        paths,
        [
            [&["6 write 1", "7 return 1"], &rest[..]].concat(),
            [&["20 write 1", "21 return 1"], &rest[..]].concat()
        ]
    );
}

#[test]
fn threads_and_exit_handlers_are_named_as_the_reason() {
    session()
        .run("liveness a.bc --at logout --why")
        .prints("at any moment, another thread may read `count`")
        .prints("count++;")
        .prints("shutdown calls `bye`")
        .prints("`status` is read");
}

#[test]
fn an_exception_is_followed_to_its_handler() {
    let source = "int g;\nvoid fail() {\n throw 1;\n}\nint main() {\n try { fail(); g = 0; }\n catch (int) { return g; }\n}\n";
    Project::of("a.cc", source)
        .run("liveness a.bc --at fail --var g --why")
        .prints("an exception leaves `fail`")
        .prints("`g` is read");
}

#[test]
fn a_read_is_found_behind_a_recursive_call_that_reads_and_writes_too() {
    let source = "int g;\nvoid f(int n) {\n if (!n) return;\n f(n - 1);\n g++;\n}\nint main(int n) { f(n); }\n";
    let run = Project::of("a.c", source).run("liveness a.bc --at f --var g --why --format json");
    let path = &run.json()["results"][0]["facts"][0]["path"];
    assert_eq!(steps(path), ["3 point 0", "3 branch 0", "5 read 0"]);
}

#[test]
fn an_overwrite_that_the_analysis_misses_is_pointed_out() {
    let source =
        "int g;\nint f(int *p) {\n *p = 1;\n return g;\n}\nint main(void) { return f(&g); }\n";
    Project::of("a.c", source)
        .run("liveness a.bc --stack main,f --var g --why")
        .prints("misses an overwrite under another name");
}

#[test]
fn a_failed_expectation_shows_the_path_that_breaks_it() {
    let project = session();
    project
        .run("liveness a.bc --at logout --expect-not key")
        .exits(1)
        .complains("`key` is live here, for the stack `main:28,logout:19`")
        .complains("`key` is read through a pointer");
    project
        .run("liveness a.bc --at logout:20 --expect key")
        .exits(1)
        .complains("`key` is overwritten");

    project.write(
        "pdsan.toml",
        "[[expectation]]\nanalysis = 'liveness'\nat = 'logout'\nexpect-not = 'key'\n",
    );
    let report = project.run("check a.bc --format json").exits(1).json();
    let mut findings = report["findings"].as_array().unwrap().iter();
    let failure = findings.find(|finding| finding["rule"] == "expectation").unwrap();
    assert_eq!(steps(&failure["path"]).last().unwrap(), "9 read 1");
}

#[test]
fn many_paths_are_abridged() {
    let names: Vec<String> = (0..30).map(|number| format!("g{number}")).collect();
    let source =
        format!("int {};\nint main(void) {{ return {}; }}\n", names.join(", "), names.join(" + "));
    let project = Project::of("a.c", &source);
    project.run("liveness a.bc --at main --why").prints("25 more paths");
    let all = project.run("liveness a.bc --at main --why --all");
    assert_eq!(all.stdout.matches("is read").count(), 30);
}

#[test]
fn the_innermost_frame_s_writes_are_explained_first() {
    let question = "reaching a.bc --stack main:50,checkout,charge:26 --why";
    let text = Project::of_testdata("output/shop.c").run(question).stdout;
    assert_eq!(text.lines().find(|line| line.starts_with("why")), Some("why: total: shop.c:23"));
}

#[test]
fn it_needs_a_stack_and_an_analysis_of_some_path() {
    let project = session();
    project.run("liveness a.bc --why").exits(2).complains("--stack");
    for analysis in ["available", "busy", "constants"] {
        project
            .run(&format!("{analysis} a.bc --at main --why"))
            .exits(2)
            .complains("holds on every path");
    }
}

#[test]
fn the_manual_shows_real_output() {
    session().prints_examples_of(include_str!("../../docs/why.md"));
}
