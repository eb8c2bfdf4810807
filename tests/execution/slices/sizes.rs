//! Measures the slices of seeded scalar reads, each under any callers. They share one slicer, as
//! the expectations of one run do.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use pdsan::{Analyzer, Options, QueryError, SliceOptions};

use super::prepare;
use crate::run::{compile, scratch};
use crate::setting;

const SAMPLED: usize = 100;

/// The processor time of this thread, which other work on the machine does not add to.
fn milliseconds() -> usize {
    // The kernel brings the figure up to date when the thread gives way.
    std::thread::yield_now();
    let nanoseconds = fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    nanoseconds.split(' ').next().unwrap().parse::<usize>().unwrap() / 1_000_000
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_program() {
    let (folder, bitcode) = (scratch(), setting("BITCODE"));
    let text = compile(Path::new(&bitcode), folder.path(), &[]);
    let (renumbered, module, expressions) = prepare(&text, folder.path());
    let (sites, analyzer) =
        (renumbered.sites, Analyzer::load(&[module], &Options::default()).unwrap());
    let reads = sites.iter().zip(&expressions).filter(|(site, _)| !site.is_copy);
    let mut reads: Vec<_> =
        reads.filter_map(|(site, expression)| Some((site, expression.as_ref()?))).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut reads);

    let (mut sizes, mut times, mut ordered) = (Vec::new(), Vec::new(), 0);
    let slicer = analyzer.slicer(&SliceOptions::default());
    for (site, expression) in reads {
        let start = milliseconds();
        let slice = match slicer.slice(&format!("...,{}", site.frames), expression) {
            Err(QueryError::Impossible(_)) => continue,
            slice => slice.unwrap_or_else(|error| panic!("{}: {error}", site.source)),
        };
        times.push(milliseconds() - start);
        // Each instruction has a line of its own here, and a declaration has kept its line.
        let lines = slice.lines().iter().map(|line| line.position()).map(|at| {
            let source = sites.get(at.line as usize).filter(|_| at.column > 0);
            let line = source.and_then(|site| site.source.rsplit_once(':'));
            line.map_or_else(|| at.to_string(), |line| line.0.to_owned())
        });
        sizes.push(lines.collect::<HashSet<_>>().len());
        ordered += usize::from(slice.is_ordered());
        if sizes.len() == SAMPLED {
            break;
        }
    }
    assert_eq!(sizes.len(), SAMPLED);
    let [sizes, times] = [sizes, times].map(|mut all| {
        all.sort_unstable();
        format!("{} / {} / {}", all[SAMPLED / 4], all[SAMPLED / 2], all[SAMPLED - 1])
    });
    let name = Path::new(&bitcode).file_stem().unwrap().display();
    println!("| {name} | {sizes} | {times} | {ordered} |");
}
