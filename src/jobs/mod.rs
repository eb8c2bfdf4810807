//! Fork-join parallelism on scoped threads, with results that do not depend on the thread count.
//!
//! `rayon` is not used, because these calls nest inside lazily computed tables. A rayon worker that
//! fills a `OnceLock` steals other work while it waits, and deadlocks if the stolen work needs the
//! same table. On a rayon pool, `pdsan liveness lua.bc --jobs 16` hung in 1 run of 10.

mod pipeline;

use std::convert::Infallible;
use std::io;
use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{Builder, scope};

pub(crate) use pipeline::Pipeline;
use tracing::Span;

/// The stack size of each thread. LLVM recurses deeply over nested types, constants and metadata.
const STACK_BYTES: usize = 128 << 20;

/// How many threads may run at once: as many as asked for, or else one for each processor.
pub(crate) fn count(asked: Option<NonZeroUsize>) -> usize {
    asked.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
}

/// Runs both closures, in parallel if `jobs` is more than 1.
pub(crate) fn both<A: Send, B>(
    jobs: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    let span = Span::current();
    scope(|scope| {
        let start = || builder().spawn_scoped(scope, || span.in_scope(&first)).ok();
        let other = (jobs > 1).then(start).flatten();
        let second = second();
        match other {
            Some(thread) => (thread.join().unwrap_or_else(|panic| resume_unwind(panic)), second),
            None => (first(), second),
        }
    })
}

/// Maps the items on this thread and up to `jobs - 1` others.
pub(crate) fn map<T: Sync, U: Send>(
    items: &[T],
    jobs: usize,
    map: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    let Ok(results) = try_map(items, jobs, |item| Ok::<_, Infallible>(map(item)));
    results
}

pub(crate) fn builder() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on a thread whose stack is large enough for LLVM, and waits for it.
pub(crate) fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    let span = Span::current();
    scope(|scope| {
        let thread = builder().spawn_scoped(scope, || span.in_scope(work))?;
        Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

/// A fallible [`map`]. It returns the error of the earliest failing item, for any thread count.
pub(crate) fn try_map<T: Sync, U: Send, E: Send>(
    items: &[T],
    jobs: usize,
    map: impl Fn(&T) -> Result<U, E> + Sync,
) -> Result<Vec<U>, E> {
    let next = AtomicUsize::new(0);
    let span = Span::current();
    let work = || {
        let mut results = Vec::new();
        loop {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(position) else { return results };
            let result = span.in_scope(|| map(item));
            if result.is_err() {
                next.store(items.len(), Ordering::Relaxed);
            }
            results.push((position, result));
        }
    };
    let mut results = scope(|scope| {
        // If a thread cannot be spawned, the remaining threads do its share.
        let others: Vec<_> = (1..jobs.min(items.len()))
            .map_while(|_| builder().spawn_scoped(scope, work).ok())
            .collect();
        let mut results = work();
        for thread in others {
            results.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        results
    });
    results.sort_by_key(|&(position, _)| position);
    results.into_iter().map(|(_, result)| result).collect()
}
