//! What all commands share: output files, colours, logs and help.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::{Project, Run};

#[test]
fn an_output_file_is_replaced_through_its_link_and_keeps_its_mode() {
    let project = Project::new();
    project.write("real.txt", "old");
    fs::set_permissions(project.path("real.txt"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real.txt", project.path("link.txt")).unwrap();
    project.run("explain no-such-rule -o link.txt").exits(2);
    assert_eq!(project.read("real.txt"), "old");
    assert_eq!(project.run("explain -o link.txt").exits(0).stdout, "");
    assert_eq!(project.read("real.txt"), project.run("explain").stdout);
    assert_eq!(fs::metadata(project.path("real.txt")).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 2);
}

#[test]
#[cfg(target_os = "linux")]
fn devices_are_written_to_and_a_full_one_is_an_error() {
    let project = Project::new();
    project.run("explain -o /dev/stdout").exits(0).prints("dead-store");
    project.run("explain -o /dev/null").exits(0);
    project.run("explain -o /dev/full").exits(2).complains("cannot write /dev/full");
    project.run("explain -o missing/out.txt").exits(2).complains("cannot write missing/out.txt");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let project = Project::new();
    let output = project.command("completions bash").stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn colours_and_logs_come_only_when_asked_for() {
    let project = Project::new();
    let plain = project.run("explain");
    assert!(!plain.stdout.contains('\x1b') && plain.stderr.is_empty());
    project.run("explain --color always").prints("\x1b[1m");
    let mut refused = project.command("explain");
    assert_eq!(
        Run::of(refused.env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1"), b"").stdout,
        plain.stdout
    );
    project.run("explain -v").complains(" ms  write");
    Run::of(project.command("explain").env("RUST_LOG", "pdsan=info"), b"").complains(" ms  write");
}

#[test]
fn every_command_has_short_help_with_an_example_and_a_manual_page() {
    let project = Project::new();
    let overview = project.run("--help").exits(0).stdout;
    let listed = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names =
        listed.map_while(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let names: Vec<&str> = names.collect();
    assert!(names.contains(&"explain"));
    for name in names {
        let help = project.run(&format!("{name} --help")).exits(0).prints("Example");
        assert!(help.stdout.lines().count() <= 55, "{}", help.stdout);
        project.run(&format!("man {name}")).exits(0).prints(&format!(".TH pdsan-{name} 1"));
    }
}

#[test]
fn a_misspelt_rule_gets_a_suggestion() {
    let project = Project::new();
    project.run("explain dead-store").exits(0).prints("Not reported");
    project.run("explain deadstore").exits(2).complains("did you mean `dead-store`");
}
