//! Holds the dead stores and uninitialized reads that `pdsan check` reports against the trace.

use std::process::Command;

use pdsan::Options;
use serde::Deserialize;

use crate::run::Execution;
use crate::trace::{Object, Read, Writer};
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
    stack: String,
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
    let Report { findings, summary } = report(execution, options);
    assert_eq!(summary.excluded + summary.suppressed, 0, "findings were hidden from the check");
    verdict.findings += findings.len();
    let mut unread = Vec::new();
    // An instruction without a line has no site to be known by.
    for finding in findings.iter().filter(|it| it.location.column != 0) {
        match finding.rule.as_str() {
            "dead-store" | "needless-store"
                if execution.trace.stores.contains(&finding.location.line) =>
            {
                verdict.count(Claim::Dead);
                unread.extend(has_no_sure_reader(execution, finding, verdict).then_some(finding));
            }
            "uninitialized-read" => uninitialized_read(execution, finding, verdict),
            _ => {}
        }
    }
    spoil(execution, &unread, verdict);
}

fn has_no_sure_reader(execution: &Execution, finding: &Finding, verdict: &mut Verdict) -> bool {
    let (trace, store) = (&execution.trace, finding.location.line);
    let (list, &load) = match [&trace.readers, &trace.doubtful_readers].map(|it| it.get(&store)) {
        [Some(load), _] => (&mut verdict.violations, load),
        [None, Some(load)] => (&mut verdict.undecided, load),
        [None, None] => return true,
    };
    let fault = format!("that is read at {}", execution.show_site(load));
    list.push((Claim::Dead, describe_store(execution, finding, &fault)));
    !trace.readers.contains_key(&store)
}

/// The trace does not see what libraries, the kernel and assembly read. But if a store is dead,
/// the program ends the same way whatever is stored.
fn spoil(execution: &Execution, stores: &[&Finding], verdict: &mut Verdict) {
    let ends_alike = |stores: &[&Finding]| {
        let sites: Vec<usize> = stores.iter().map(|it| it.location.line).collect();
        execution.run_again(&sites) == execution.status
    };
    // The status of a program that reads what has no value may differ from run to run.
    if stores.is_empty() || ends_alike(stores) || !(0..8).all(|_| ends_alike(&[])) {
        return;
    }
    for finding in stores.iter().filter(|it| !ends_alike(&[it])) {
        let fault = describe_store(execution, finding, "whose value decides the exit status");
        verdict.violations.push((Claim::Dead, fault));
    }
}

fn describe_store(execution: &Execution, finding: &Finding, fault: &str) -> String {
    let store = execution.show_site(finding.location.line);
    format!("`{}`\n  has a dead store at {store}\n  {fault}", finding.variable)
}

/// The finding says that the load finds no value, at least when it first runs on that stack.
fn uninitialized_read(execution: &Execution, finding: &Finding, verdict: &mut Verdict) {
    let Finding { variable, location, stack, .. } = finding;
    let pattern: Vec<&str> =
        stack.split(',').filter(|it| *it == "..." || line_of(it).is_some()).collect();
    let is_meant = |read: &&Read| {
        let is_of_variable = || match read.object {
            Object::Variable { node, bit } => execution
                .debug_info
                .field_at(node, bit)
                .is_some_and(|it| format!("{}.", it.path).starts_with(&format!("{variable}."))),
            Object::Heap { .. } => variable.starts_with("heap") || variable.contains("::"),
        };
        let lines =
            || execution.pattern(&read.stack).split(',').filter_map(line_of).collect::<Vec<_>>();
        read.site() == location.line
            && read.is_first
            && is_of_variable()
            && fits(&lines(), &pattern)
    };
    for read in execution.trace.reads.iter().filter(is_meant) {
        verdict.count(Claim::Uninitialized);
        let writer = match read.writer {
            Writer::Uninitialized | Writer::Unknown => continue,
            Writer::Store(site) => execution.show_site(site),
            other => format!("{other:?}"),
        };
        let place = execution.show(&read.stack);
        let fault = format!(
            "`{variable}`\n  is said to have no value at {place}\n  but has one from {writer}"
        );
        verdict.violations.push((Claim::Uninitialized, fault));
    }
}

/// Each instruction has a line of its own, so the line alone tells a frame.
fn line_of(frame: &str) -> Option<usize> {
    frame.trim_end_matches('"').split(':').find_map(|part| part.parse().ok())
}

fn fits(lines: &[usize], pattern: &[&str]) -> bool {
    match pattern.split_first() {
        None => lines.is_empty(),
        Some((&"...", rest)) => (0..=lines.len()).any(|skipped| fits(&lines[skipped..], rest)),
        Some((frame, rest)) => lines.first().copied() == line_of(frame) && fits(&lines[1..], rest),
    }
}

fn report(execution: &Execution, options: &Options) -> Report {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pdsan"));
    command.args(["check", "--no-config", "--enable=needless-store", "--format", "json"]);
    command.args(options.closed.then_some("--closed"));
    command.args(options.no_custom_allocators.then_some("--no-custom-allocators"));
    command.args(options.no_strict_aliasing.then_some("--no-strict-aliasing"));
    command.args(options.jobs.map(|jobs| format!("--jobs={jobs}")));
    for model in &options.models {
        command.arg("--models").arg(model);
    }
    let done = command.arg(&execution.module).output().unwrap();
    let complaint = String::from_utf8_lossy(&done.stderr);
    let has_answered = matches!(done.status.code(), Some(0 | 1));
    assert!(has_answered, "{command:?} ended with {}:\n{complaint}", done.status);
    serde_json::from_slice(&done.stdout).unwrap()
}
