//! `pdsan.toml` and its expectations.

use crate::support::{Project, Run, example};

fn session(after_logout: &str) -> Project {
    let source = format!(
        "int session_key;\nstatic void logout(void) {{}}\nint main(int argc, char **argv) {{\n  logout();\n  return {after_logout};\n}}\n"
    );
    let project = Project::of("app.c", &source);
    std::fs::rename(project.path("a.bc"), project.path("app.bc")).unwrap();
    project.write("pdsan.toml", example("configuration.md", "toml"));
    project
}

#[test]
fn the_manual_s_file_is_found_from_below_and_its_expectation_can_fail() {
    let project = session("argc");
    project.write("src/deep/empty", "");
    let mut from_below = project.command("check");
    Run::of(from_below.current_dir(project.path("src/deep")), b"")
        .exits(0)
        .prints("1 expectation met");
    project.run("check --no-config").exits(2).complains("no input");

    let project = session("session_key");
    project.run("check --exclude app.c --baseline accepted.json --update-baseline").exits(1);
    let message = "the key must not outlive the session (pdsan.toml:7)";
    project
        .run("check")
        .exits(1)
        .prints("error[expectation]: `session_key` is live")
        .prints(message);
    project.run("check --disable expectation").exits(0);
}

#[test]
fn a_slip_in_the_file_never_passes() {
    let project = session("argc");
    let original = project.read("pdsan.toml");
    for (right, wrong, status, message) in [
        ("inputs", "input", 2, "pdsan.toml:1:1: unknown key `input`; did you mean `inputs`"),
        ("expect-not", "expect_not", 2, "did you mean `expect-not`"),
        ("maybe-uninitialized", "maybe-uninitialised", 2, "did you mean `maybe-uninitialized`"),
        (
            "liveness",
            "livness",
            2,
            "pdsan.toml:8:12: unknown analysis `livness`; did you mean `liveness`",
        ),
        ("[\"app.bc\"]", "3", 2, "a string or a list of strings"),
        ("stack =", "# stack =", 2, "either `stack` or `at`"),
        ("expect-not", "# expect-not", 2, "`expect` or `expect-not`"),
        ("session_key", "session_kye", 2, "pdsan.toml:7: the program has no variable"),
        ("logout", "logoff", 2, "did you mean `logout`"),
        ("main,...,logout", "logout,main", 3, "pdsan.toml:7: no such stack"),
    ] {
        project.write("pdsan.toml", original.replacen(right, wrong, 1));
        project.run("check").exits(status).complains(message);
    }
}

#[test]
fn the_file_is_read_as_windows_saves_it() {
    let project = session("session_key");
    let wanted = project.run("check").stdout;
    let saved = format!("\u{feff}{}", project.read("pdsan.toml").replace('\n', " \r\n"));
    project
        .write("pdsan.toml", saved.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(project.run("check").exits(1).stdout, wanted);
}

#[test]
fn an_expectation_that_cannot_be_checked_is_in_every_report_beside_the_others() {
    let project = session("session_key");
    let table = |stack: &str, name: &str| {
        format!(
            "[[expectation]]\nanalysis = 'liveness'\nstack = '{stack}'\nexpect-not = '{name}'\n"
        )
    };
    let impossible = project.read("pdsan.toml") + &table("logout,main", "session_key");
    project.write("pdsan.toml", &impossible);
    project
        .run("check --report sarif=out.sarif")
        .exits(3)
        .prints("`session_key` is live")
        .prints("--> pdsan.toml:12")
        .complains("pdsan.toml:12: no such stack");
    assert!(project.read("out.sarif").contains("cannot be checked: no such stack"));
    project.write("pdsan.toml", impossible + &table("...,logout", "argc"));
    project.run("check").exits(2).prints("3 findings").complains("`argc` is a local of `main`");
}

#[test]
fn analyses_and_rules_are_named_in_any_letter_case() {
    let project = session("session_key");
    let original = project.read("pdsan.toml");
    let wanted = project.run("check").exits(1).stdout;
    let respelt = original.replace("liveness", "Liveness").replace("maybe-un", "MAYBE-Un");
    project.write("pdsan.toml", &respelt);
    assert_eq!(project.run("check").exits(1).stdout, wanted);
    project.write("pdsan.toml", respelt.replace("[rules]", "[rules]\nExpectation = false"));
    project.run("check").exits(0);
}
