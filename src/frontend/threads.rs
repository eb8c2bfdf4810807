//! Threads with room for LLVM, which recurses over nested types, constants and metadata.

use std::io;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{Builder, scope};

use tracing::Span;

const STACK_BYTES: usize = 128 << 20;

pub(super) fn builder() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

pub(super) fn on_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    let span = Span::current();
    scope(|scope| {
        let thread = builder().spawn_scoped(scope, || span.in_scope(work))?;
        Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

/// Maps the items on this thread and up to `jobs - 1` others. The error is that of the first item
/// that fails, however many threads there are.
pub(super) fn try_map<T: Sync, U: Send, E: Send>(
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
        // A thread that cannot start only leaves more for the rest.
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
