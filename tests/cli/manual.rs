//! The README and the manual say what is so.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{Project, Run};

const README: &str = include_str!("../../README.md");
const LOGIN: &str = include_str!("../../testdata/example/login.c");

fn login() -> Project {
    let project = Project::new();
    project.write("login.c", LOGIN);
    project.compile(&["-g", "login.c"]);
    project
}

#[test]
fn the_readme_shows_the_demo_and_its_real_output() {
    assert!(README.contains(&format!("```c\n{LOGIN}```")));
    login().prints_examples_of(README);
}

#[test]
fn the_readme_shows_a_real_crash_in_gdb() {
    let block = README.split_once("```text\n").unwrap().1.split_once("```").unwrap().0;
    let (session, rest) = block.split_once("(gdb) ").unwrap();
    let (question, answer) = rest.split_once('\n').unwrap();
    let (commands, shown): (Vec<_>, Vec<_>) = session.lines().partition(|it| it.starts_with("$ "));
    let script = commands.iter().map(|line| &line[2..]).collect::<Vec<_>>().join(" && ");

    let project = Project::new();
    project.write("relay.c", include_str!("../../testdata/example/relay.c"));
    let pdsan = Path::new(env!("CARGO_BIN_EXE_pdsan")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(project.path("")).env("HOME", project.path(""));
    shell.env("PATH", format!("{}:{}", pdsan.display(), std::env::var("PATH").unwrap()));
    shell.env_remove("DEBUGINFOD_URLS").env_remove("CLICOLOR_FORCE");
    let run = Run::of(&mut shell, format!("{question}\n").as_bytes());
    shown.into_iter().fold(run, Run::prints).prints(&format!("(gdb) {answer}(gdb) "));
}

#[test]
fn the_page_on_analyses_shows_real_output() {
    login().prints_examples_of(include_str!("../../docs/analyses.md"));
}

#[test]
fn the_page_on_stacks_shows_real_output() {
    Project::of_testdata("output/shop.c").prints_examples_of(include_str!("../../docs/stacks.md"));
}

#[test]
fn the_page_on_architecture_shows_a_real_example() {
    let page = include_str!("../../docs/architecture.md");
    assert!(page.contains(include_str!("../../testdata/example/reset.c")));
    Project::of_testdata("example/reset.c").prints_examples_of(page);
}

#[test]
fn missing_debug_information_gets_one_warning() {
    let project = login();
    assert_eq!(project.run("liveness login.bc").exits(0).stderr, "");
    project.compile(&["login.c"]);
    let run = project.run("liveness login.bc --stack main,log_event").exits(0).prints("events");
    assert_eq!(run.complains("compile with -g").stderr.lines().count(), 1);
}

#[test]
fn every_link_leads_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || c == '-').collect()
    };
    for page in pages.chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let found = section.is_empty() && target.exists()
                || fs::read_to_string(&target).is_ok_and(|text| {
                    text.lines().any(|line| line.starts_with('#') && anchor(line) == section)
                });
            assert!(found, "{} links to {link}", page.display());
        }
    }
}
