//! Holds the dead stores that `pdsan check` reports against every store that was read.

use std::process::Command;

use pdsan::Options;
use serde::Deserialize;

use crate::renumber::FIRST_SITE;
use crate::run::Execution;
use crate::verdict::{Claim, Verdict};

#[derive(Deserialize)]
struct Report {
    findings: Vec<Finding>,
    summary: Summary,
}

#[derive(Deserialize)]
struct Finding {
    rule: String,
    variable: String,
    location: Location,
}

#[derive(Deserialize)]
struct Location {
    line: usize,
    column: usize,
}

#[derive(Deserialize)]
struct Summary {
    excluded: usize,
    suppressed: usize,
}

pub fn check(execution: &Execution, options: &Options, verdict: &mut Verdict) {
    let Execution { sites, trace, .. } = execution;
    let Report { findings, summary } = report(execution, options);
    assert_eq!(summary.excluded + summary.suppressed, 0, "findings were hidden from the check");
    for Finding { variable, location, .. } in findings.iter().filter(|it| it.rule == "dead-store") {
        verdict.dead_stores += 1;
        // A store without a line has no site to be known by.
        if location.column == 0 || !trace.stores.contains(&location.line) {
            continue;
        }
        verdict.checked[Claim::Dead as usize] += 1;
        let readers = [&trace.readers, &trace.doubtful_readers].map(|it| it.get(&location.line));
        let (list, &load) = match readers {
            [Some(load), _] => (&mut verdict.violations, load),
            [None, Some(load)] => (&mut verdict.undecided, load),
            [None, None] => continue,
        };
        let show = |site: usize| match site {
            FIRST_SITE.. => format!("{} ({})", sites[site].source, sites[site].frames),
            _ => "a load without a line".to_owned(),
        };
        let (store, load) = (show(location.line), show(load));
        let fault =
            format!("`{variable}`\n  has a dead store at {store}\n  that is read at {load}");
        list.push((Claim::Dead, fault));
    }
}

fn report(execution: &Execution, options: &Options) -> Report {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pdsan"));
    command.args(["check", "--no-config", "--format", "json", "--disable", "uninitialized-read"]);
    for model in &options.models {
        command.arg("--models").arg(model);
    }
    let done = command.arg(&execution.module).output().unwrap();
    let complaint = String::from_utf8_lossy(&done.stderr);
    let has_answered = matches!(done.status.code(), Some(0 | 1));
    assert!(has_answered, "{command:?} ended with {}:\n{complaint}", done.status);
    serde_json::from_slice(&done.stdout).unwrap()
}
