//! Living with old findings: the baseline, comments and excluded files.

use crate::support::{Project, Run};

const OLD: &str = "int main(int argc, char **argv) {
  int status;
  status = argc + 1;
  status = argc + 2;
  return status;
}
";

fn lines_reported(run: &Run) -> Vec<u64> {
    let report = run.json();
    let findings = report["findings"].as_array().unwrap().iter();
    findings.map(|finding| finding["location"]["line"].as_u64().unwrap()).collect()
}

/// Checks `source` in another folder against the baseline of [`OLD`].
fn check_against_old(source: &str, options: &str) -> Run {
    let old = Project::of("app.c", OLD);
    old.run("check a.bc").exits(1);
    old.run("check a.bc --baseline accepted.json --update-baseline").exits(0);
    let new = Project::of("src/app.c", source);
    new.write("accepted.json", old.read("accepted.json").replace('\n', "\r\n"));
    new.run(&format!("check a.bc --baseline accepted.json {options}"))
}

#[test]
fn a_baseline_survives_moved_lines_and_reports_only_what_is_new() {
    check_against_old(&format!("\n\n{OLD}"), "").exits(0).prints("1 in the baseline");
    check_against_old(&OLD.replace("argc + 1", "argc + 3"), "").exits(0);
    check_against_old(&OLD.replace("  status = argc + 1;\n", ""), "")
        .exits(0)
        .prints("1 of the baseline fixed");
    let twin_above = OLD.replace("int status;\n", "int status;\n  status = argc * 7;\n");
    assert_eq!(lines_reported(&check_against_old(&twin_above, "--format json").exits(1)), [3]);
}

#[test]
fn a_fingerprint_is_the_same_in_every_release_and_without_the_source() {
    let project = Project::of("app.c", OLD);
    std::fs::remove_file(project.path("app.c")).unwrap();
    assert_eq!(
        project.run("check a.bc --format json").json()["findings"][0]["fingerprint"],
        "db4cdd5c8f71d6aa-1"
    );
}

#[test]
fn what_is_no_baseline_is_neither_trusted_nor_replaced() {
    let project = Project::of("app.c", OLD);
    project
        .run("check a.bc --baseline none.json")
        .exits(2)
        .complains("--update-baseline creates it");
    project.run("check a.bc --update-baseline").exits(2).complains("needs a file");
    project
        .run("check a.bc --baseline app.c --update-baseline")
        .exits(2)
        .complains("app.c:1:1: not a valid baseline");
    assert_eq!(project.read("app.c"), OLD);
    project.write("later.json", r#"{"version": 2, "entries": {}}"#);
    project.run("check a.bc --baseline later.json").exits(2).complains("has version 2");
}

#[test]
fn a_comment_suppresses_its_own_line_or_the_next() {
    for (replacement, status) in [
        ("  status = argc + 1; // pdsan: ignore\n", 0),
        ("  /* pdsan: ignore(dead-store) for the debugger */\n  status = argc + 1;\n", 0),
        ("  argc++; // pdsan: ignore\n  status = argc + 1;\n", 1),
        ("  status = argc + 1; // pdsan: ignore(uninitialized-read)\n", 1),
    ] {
        let project = Project::of("app.c", &OLD.replace("  status = argc + 1;\n", replacement));
        let run = project.run("check a.bc").exits(status);
        assert_eq!(run.stdout.contains("1 suppressed"), status == 0);
    }
}

#[test]
fn files_and_rules_can_be_left_out() {
    let project = Project::of("vendor/zip/app.c", OLD);
    project.run("check a.bc --exclude zip").exits(0).prints("1 in excluded files");
    project.run("check a.bc --exclude zip/app.c").exits(1);
    project.write("pdsan.toml", "exclude = 'vendor/**/*.c'");
    project.run("check a.bc").exits(0);
    project.write("pdsan.toml", "rules.dead-store = false");
    project.run("check a.bc").exits(0);
    project.run("check a.bc --enable dead-store").exits(1);
    Project::of("sysroot/usr/include/app.c", OLD).run("check a.bc").exits(0);
}

#[test]
fn an_update_keeps_what_the_run_did_not_look_at_and_says_what_it_wrote() {
    let project = Project::of("src/app.c", OLD);
    let update = |options: &str| {
        project.run(&format!("check a.bc --baseline b.json --update-baseline {options}")).exits(0)
    };
    update("").complains("wrote b.json: 1 added, 0 removed");
    let written = project.read("b.json");
    for options in ["--disable dead-store", "--exclude src", "--exclude src/app.c"] {
        assert!(!update(options).complains("0 added, 0 removed, 1 kept").stdout.contains("fixed"));
        assert_eq!(project.read("b.json"), written);
    }
    project.write("src/app.c", OLD.replace("  status = argc + 1;\n", ""));
    project.compile(&["src/app.c", "-g", "-o", "a.bc"]);
    update("").complains("0 added, 1 removed");
}

#[test]
fn what_accepted_a_dead_store_still_does_now_that_it_is_needless() {
    let source = "int main(int argc, char **argv) {\n  argc++;\n  return 0;\n}";
    let project = Project::of("app.c", source);
    project.run("check a.bc").exits(0);
    project.run("check a.bc --enable needless-store").exits(1).prints("needless-store");

    let with_baseline = "check a.bc --baseline b.json";
    project.run(&format!("{with_baseline} --enable needless-store --update-baseline")).exits(0);
    let old = project.read("b.json").replace("needless-store", "dead-store");
    project.write("b.json", &old);
    project.run(&format!("{with_baseline} --enable needless-store")).exits(0);
    let update = project.run(&format!("{with_baseline} --update-baseline")).exits(0);
    assert!(!update.complains("0 added, 0 removed, 1 kept").stdout.contains("fixed"));
    assert_eq!(project.read("b.json"), old);

    // The entry is spent on its own store, and accepts no other of the same variable.
    project.write("app.c", source.replace("  return", "  argc = *argv[0];\n  return"));
    project.compile(&["app.c", "-g", "-o", "a.bc"]);
    project.run(with_baseline).exits(1).prints("dead-store");

    for rule in ["dead-store", "needless-store"] {
        let project =
            Project::of("app.c", &source.replace("++;", &format!("++; // pdsan: ignore({rule})")));
        project.run("check a.bc --enable needless-store").exits(0).prints("1 suppressed");
    }
}
