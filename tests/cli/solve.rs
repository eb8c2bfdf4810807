//! `pdsan solve`

use crate::support::{Project, Run};

const MANUAL: &str = include_str!("../../docs/solve.md");

fn blocks(language: &str) -> impl Iterator<Item = &'static str> {
    MANUAL.split("```").filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn project() -> Project {
    let project = Project::new();
    project.write("system.pds", blocks("pds").next().unwrap());
    project
}

#[test]
fn the_manual_shows_real_output() {
    project().prints_examples_of(MANUAL);
}

#[test]
fn no_path_and_bad_input_have_their_own_status() {
    let project = project();
    let run = project.run("solve system.pds --from 'p: b' --to 'p: a'");
    assert_eq!(run.exits(3).complains("no path leads from `p: b` to `p: a`").stdout, "");
    project.run("solve system.pds --from 'p: b' --to 'p: a' --automaton").exits(3).prints("⊑");
    project.run("solve system.pds --from 'p: a' --to 'p: zz'").exits(2).complains("--to:1:4:");
    project.run("solve absent.pds --from p: --to p:").exits(2).complains("absent.pds");
    project.write("bad.pds", "algebra boolean\n<p, a> - <p>");
    project.run("solve bad.pds --from p: --to p:").exits(2).complains("bad.pds:2:8:");
    project.write("counter.pds", "algebra intervals\n<p, a> -> <p, a> 1");
    let counter = "solve counter.pds --from p:a --to p:a";
    project.run(counter).exits(0).prints("[0, inf]");
    project.run(&format!("{counter} --solver kleene")).exits(2).complains("use `widening`");
}

#[test]
fn a_system_is_read_as_saved_and_sets_are_united() {
    let text = "\u{feff}algebra shortest \r\n\t<p, a> -> <p> 5\r\n<p, b> -> <p> 3\r\n";
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let project = Project::new();
    let mut command = project.command("solve - --from p:a --from p:b --to p: --format json");
    assert_eq!(Run::of(&mut command, &utf16).exits(0).json()["weight"], 3);
}
