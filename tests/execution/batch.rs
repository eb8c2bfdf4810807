//! Checks many programs, on all processors.

use std::num::NonZeroUsize;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::thread;

use pdsan::Options;

use crate::verdict::Verdict;

/// Prints each verdict and their sum, and fails if any has a violation.
/// An error from `check` says why that program is skipped.
pub fn check_all<Program: Sync>(
    programs: &[(String, Program)],
    check: impl Fn(&Program, Options) -> Result<Verdict, String> + Sync,
) {
    let mut options = Options::default();
    options.jobs = Some(NonZeroUsize::MIN);
    let (pending, outcomes) = (Mutex::new(programs.iter()), Mutex::new(Vec::new()));
    let next = || pending.lock().unwrap().next();
    let work = || {
        while let Some((name, program)) = next() {
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| check(program, options.clone())));
            match &outcome {
                Ok(Ok(verdict)) => println!("{name}: {verdict}"),
                Ok(Err(reason)) => println!("{name}: skipped, since {reason}"),
                Err(_) => println!("{name}: the check broke off"),
            }
            outcomes.lock().unwrap().push((name, outcome.ok()));
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, NonZeroUsize::get) {
            scope.spawn(work);
        }
    });

    let (mut total, mut failed, mut ran) = (Verdict::default(), Vec::new(), 0);
    for (name, outcome) in outcomes.into_inner().unwrap() {
        match outcome {
            Some(Ok(verdict)) => {
                failed.extend((!verdict.violations.is_empty()).then_some(name));
                total.add(verdict);
                ran += 1;
            }
            Some(Err(_)) => {}
            None => failed.push(name),
        }
    }
    println!("in all, for {ran} of {} programs: {}", programs.len(), total.summary());
    assert!(failed.is_empty(), "these failed: {failed:?}");
    assert!(ran > 0, "no program ran");
}
