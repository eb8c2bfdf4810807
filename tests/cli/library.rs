//! The crate's face for findings and for analyses of one's own. The guide's example follows values.

use pdsan::{Analyzer, FlowFunctions, Instruction, Options};

use crate::support::Project;

fn load(project: &Project) -> Analyzer {
    Analyzer::load(&[project.path("a.bc")], &Options::default()).unwrap()
}

/// The lines whose `flockfile` may not have been undone. Its model has no instruction.
struct Locks;

impl FlowFunctions for Locks {
    type Fact = u32;

    fn normal(&self, instruction: &Instruction, fact: Option<&u32>) -> Vec<u32> {
        match (instruction.callee().as_deref(), fact) {
            (Some("flockfile"), None) => vec![instruction.position().line],
            (Some("funlockfile"), _) | (_, None) => Vec::new(),
            (_, Some(&line)) => vec![line],
        }
    }
}

#[test]
fn flow_functions_give_each_stack_its_own_facts() {
    let source = "#include <stdio.h>
        static void work(void) {}
        static void deep(int n) { if (n) deep(n - 1); else work(); }
        static void lock(void) { flockfile(stdout); }
        int main(int argc, char **argv) {
          deep(argc);
          lock();
          deep(argc);
          funlockfile(stdout);
          return argc; }";
    let analyzer = load(&Project::of("a.c", source));
    let results = analyzer.solve_with(&Locks);
    let held = ["main:6,...,work", "main:8,...,work", "...,work", "main:9", "main:10"];
    assert_eq!(
        held.map(|stack| results.at(stack).unwrap()),
        [vec![], vec![4], vec![4], vec![4], vec![]]
    );
    assert!(results.at("main,work").is_err());
}

#[test]
fn findings_are_those_of_the_command() {
    let project = Project::of_testdata("cases/values/untrusted_input.c");
    let (analyzer, rules) = (load(&project), ["untrusted-command", "untrusted-format"]);
    let findings = analyzer.check(&rules).unwrap();
    let report =
        project.run(&format!("check a.bc --enable {} --format json", rules.join(","))).json();
    assert_eq!(serde_json::to_value(&findings).unwrap(), report["findings"]);
    let found = findings.iter().map(|it| (it.rule(), it.variable(), it.position().line));
    assert_eq!(found.collect::<Vec<_>>(), [(rules[0], "given", 13), (rules[1], "given", 16)]);
    assert!(analyzer.check(&[]).unwrap().is_empty());
    assert!(analyzer.check(&["dead-stor"]).unwrap_err().to_string().contains("`dead-store`"));
}
