//! `pdsan slice`, its expectations, and users' statements about text. `testdata/cases/values` has the answers.

use serde_json::Value;

use crate::support::{Project, example};

const UPLOAD: &str = "slice a.bc --stack main:22,send_it:10 --var 'request->length'";
const BOTH_RULES: &str = "check a.bc --enable untrusted-command,untrusted-format";

fn upload() -> Project {
    Project::of_testdata("example/upload.c")
}

fn lines(project: &Project, command: &str) -> Vec<u64> {
    let answer = project.run(&format!("{command} --format json")).exits(0).json();
    let facts = answer["results"][0]["facts"].as_array().unwrap().iter();
    let mut lines: Vec<_> = facts.map(|fact| fact["location"]["line"].as_u64().unwrap()).collect();
    lines.dedup();
    lines
}

fn reported(project: &Project, options: &str) -> Vec<u64> {
    let report = project.run(&format!("{BOTH_RULES} {options} --format json")).json();
    let line = |finding: &Value| finding["location"]["line"].as_u64().unwrap();
    report["findings"].as_array().unwrap().iter().map(line).collect()
}

#[test]
fn the_page_shows_real_output() {
    let (project, page) = (upload(), include_str!("../../docs/slices.md"));
    project.compile(&["-g", "upload.c"]);
    project.prints_examples_of(page);
    project.write("pdsan.toml", example("slices.md", "toml"));
    project.run("check a.bc --disable dead-store").exits(1).prints(&example("slices.md", "text"));
}

#[test]
fn depth_keeps_the_nearest_lines() {
    let project = upload();
    assert_eq!(lines(&project, UPLOAD), [19, 7, 17]);
    assert_eq!(lines(&project, &format!("{UPLOAD} --depth 1")), [19]);
    project
        .run(&format!("{UPLOAD} --depth 1"))
        .exits(0)
        .prints("upload.length ...")
        .prints("1 of 3 lines");
    project.run(&format!("{UPLOAD} --depth 0")).exits(2);
}

#[test]
fn a_long_slice_is_abridged_and_still_ends_in_its_origin() {
    let copies: String = (1..=50).map(|it| format!("int v{it} = v{};\n", it - 1)).collect();
    let project = Project::of(
        "a.c",
        &format!(
            "int getchar(void);\nint main(void) {{ int v0 = getchar();\n{copies}return v50; }}"
        ),
    );
    let run = project.run("slice a.bc --at main:53 --var v50").exits(0);
    run.prints("30 of 51 lines").prints("other origins\n  a.c:2  v0 [input from getchar]");
    assert_eq!(project.run("slice a.bc --at main:53 --var v50 --all").stdout.lines().count(), 52);
}

#[test]
fn pointers_are_left_out_unless_they_are_asked_for() {
    let source = "int main(int argc, char **argv) {\nint v[4];\nint i = argc & 3;\nv[i] = 7;\nint x = v[i];\nreturn x; }";
    let (project, question) = (Project::of("a.c", source), "slice a.bc --at main:6 --var x");
    assert!(!lines(&project, question).contains(&3));
    assert!(lines(&project, &format!("{question} --pointers")).contains(&3));
}

#[test]
fn a_backtrace_a_function_or_nothing_may_stand_for_the_stack() {
    let project = upload();
    project.write("crash", "#0  send_it (request=0x1) at upload.c:10\n#1  0x0000555555555241 in main () at upload.c:21\n");
    assert_eq!(lines(&project, "slice a.bc --backtrace crash --var 'request->length'"), [18, 7]);
    assert!(lines(&project, "slice a.bc --function send_it --var 'request->length'").contains(&17));
    assert!(lines(&project, "slice a.bc --var password").contains(&16));
}

#[test]
fn bad_questions_are_refused() {
    let project = upload();
    project.run("slice a.bc --at send_it").exits(2).complains("--var");
    project
        .run("slice a.bc --at send_it --var reqest")
        .exits(2)
        .complains("did you mean `request`");
    project.run("slice a.bc --at send_it --var given").exits(2).complains("no local of a frame");
    project.run("slice a.bc --var given").exits(2);
    project.run("slice a.bc --stack main,padded,send_it --var password").exits(3);
    project
        .run(&format!("{UPLOAD} --expect-not pasword"))
        .exits(2)
        .complains("did you mean `password`");
    project.run(&format!("{UPLOAD} --expect-not upload.c:99")).exits(2).complains("no code at");
    for (keys, complaint) in [
        ("analysis = 'slice'", "needs `var`"),
        ("analysis = 'slise'\nvar = 'text'", "did you mean `slice`"),
        ("analysis = 'liveness'\ncontrol = true", "are for `slice`"),
    ] {
        project.write(
            "pdsan.toml",
            format!("[[expectation]]\nat = 'log_write'\nexpect = 'line'\n{keys}"),
        );
        project.run("check a.bc").exits(2).complains(complaint);
    }
}

#[test]
fn expectations_name_variables_members_functions_and_lines() {
    let project = upload();
    for name in [
        "given",
        "upload",
        "upload.length",
        "request::length",
        "n",
        "padded",
        "atoi",
        "getenv",
        "upload.c:17",
    ] {
        project.run(&format!("{UPLOAD} --expect {name}")).exits(0);
        project
            .run(&format!("{UPLOAD} --expect-not {name}"))
            .exits(1)
            .complains(&format!("may come from `{name}`"));
    }
    for name in [
        "password",
        "greeting",
        "upload.retries",
        "request::retries",
        "log_write",
        "fgets",
        "upload.c:18",
    ] {
        project.run(&format!("{UPLOAD} --expect-not {name}")).exits(0);
        project.run(&format!("{UPLOAD} --expect {name}")).exits(1).complains("cannot come from");
    }
    let forward = "slice a.bc --at main:17 --var password --forward";
    project.run(&format!("{forward} --expect puts --expect line --expect-not send_it")).exits(0);
}

#[test]
fn a_pointer_to_a_secret_stands_for_its_characters() {
    let source = "#include <stdlib.h>\n#include <string.h>\nvoid log_write(const char *text) {}
        int main(void) { char *password = strdup(\"x\"), *name = strdup(\"y\"), line[8];
        strcpy(line, password); log_write(line); return !name; }";
    let (project, question) = (Project::of("a.c", source), "slice a.bc --at log_write --var text");
    project.run(&format!("{question} --expect password --expect-not name")).exits(0);
}

#[test]
fn users_add_sources_sinks_sanitizers_and_flows() {
    let source = "#include <stdlib.h>\n#include <string.h>
        void net_receive(int, char *); void run_job(const char *); void join(char *, const char *);
        static void log_event(int level, const char *format) {}
        static char *shell_quote(const char *text) { return strdup(text); }
        static void on_request(const char *request) { system(request); }
        int main(void) { char packet[64], joined[64];
          net_receive(3, packet);
          run_job(packet);
          log_event(1, packet);
          run_job(shell_quote(packet));
          join(joined, packet); run_job(joined);
          on_request(\"\"); }";
    let project = Project::of("a.c", source);
    assert_eq!(reported(&project, ""), [0; 0]);
    let models = example("slices.md", "models");
    project.write("my.models", &models);
    assert_eq!(reported(&project, "--models my.models"), [6, 9, 10]);
    project.write(
        "my.models",
        models.replace("shell_quote: sanitize result", "join (to, from): flow from to to"),
    );
    assert_eq!(reported(&project, "--models my.models"), [6, 9, 10, 11, 12]);
    // Statements about text leave the function's effects as they were.
    project
        .run("liveness a.bc --at main --models my.models --assumptions")
        .prints("`net_receive` may read, write");
}

#[test]
fn the_rules_are_off_by_default_and_in_every_format() {
    let project = Project::of_testdata("cases/values/untrusted_input.c");
    project.run("check a.bc").exits(0);
    for format in ["text", "json", "sarif", "github", "gitlab", "html"] {
        let run = project.run(&format!("{BOTH_RULES} --format {format}")).exits(1);
        run.prints("untrusted-command").prints("may be part of the format of `printf`");
    }
}

#[test]
fn a_programs_own_function_is_no_sink_for_its_name() {
    let source =
        "static void warn(const char *text) {}\nint main(int argc, char **argv) { warn(argv[0]); }";
    assert_eq!(reported(&Project::of("a.c", source), ""), [0; 0]);
}
