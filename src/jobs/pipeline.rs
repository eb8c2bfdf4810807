//! A bounded pipeline: items are prepared on several threads, and consumed one at a time in order.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// Each thread consumes the next item if it is ready, and otherwise prepares another one.
pub(crate) struct Pipeline<P, C, D> {
    /// The limit on the total weight of the items in flight. A single item may exceed it.
    pub budget: usize,
    pub prepare: P,
    pub consume: C,
    /// Receives each consumed item and its index. It may run while the next item is consumed.
    pub dispose: D,
}

struct State<T, U, E> {
    /// The items not yet prepared, as (index, (item, weight)).
    waiting: VecDeque<(usize, (T, usize))>,
    /// The prepared items and their weights, by index.
    prepared: BTreeMap<usize, (Result<U, E>, usize)>,
    consumed: usize,
    weight: usize,
    error: Option<E>,
    is_over: bool,
}

struct Shared<T, U, E> {
    state: Mutex<State<T, U, E>>,
    changed: Condvar,
}

impl<P, C, D> Pipeline<P, C, D> {
    /// Processes (item, weight) pairs, where a weight counts against `budget`. Returns the error of
    /// the first item that fails.
    pub(crate) fn run<T: Send, U: Send, E: Send>(
        self,
        items: Vec<(T, usize)>,
        jobs: usize,
    ) -> Result<(), E>
    where
        P: Fn(T) -> Result<U, E> + Sync,
        C: FnMut(&U) + Send,
        D: Fn(usize, U) + Sync,
    {
        let Self { budget, prepare, consume, dispose } = self;
        let (count, consume) = (items.len(), Mutex::new(consume));
        let state = State {
            waiting: items.into_iter().enumerate().collect(),
            prepared: BTreeMap::new(),
            consumed: 0,
            weight: 0,
            error: None,
            is_over: false,
        };
        let shared = Shared { state: Mutex::new(state), changed: Condvar::new() };
        super::map(&vec![(); jobs.min(count)], jobs, |()| {
            let _ending = Ending(&shared);
            let mut state = lock(&shared.state);
            while !state.is_over && state.consumed < count {
                let (next, load) = (state.consumed, state.weight);
                let has_room = |weight| load == 0 || load + weight <= budget;
                if let Some((outcome, weight)) = state.prepared.remove(&next) {
                    drop(state);
                    match outcome {
                        Ok(item) => {
                            lock(&consume)(&item);
                            shared.update(|state| {
                                state.consumed += 1;
                                state.weight -= weight;
                            });
                            dispose(next, item);
                        }
                        Err(error) => return shared.update(|state| state.error = Some(error)),
                    }
                } else if state.waiting.front().is_some_and(|&(_, (_, weight))| has_room(weight))
                    && let Some((position, (item, weight))) = state.waiting.pop_front()
                {
                    state.weight += weight;
                    drop(state);
                    let outcome = prepare(item);
                    shared.update(|state| drop(state.prepared.insert(position, (outcome, weight))));
                } else {
                    drop(shared.changed.wait(state));
                }
                state = lock(&shared.state);
            }
        });
        lock(&shared.state).error.take().map_or(Ok(()), Err)
    }
}

impl<T, U, E> Shared<T, U, E> {
    fn update(&self, change: impl FnOnce(&mut State<T, U, E>)) {
        change(&mut lock(&self.state));
        self.changed.notify_all();
    }
}

/// A guard that stops all threads when any thread exits, even by an error or a panic.
struct Ending<'a, T, U, E>(&'a Shared<T, U, E>);

impl<T, U, E> Drop for Ending<'_, T, U, E> {
    fn drop(&mut self) {
        self.0.update(|state| state.is_over = true);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::Pipeline;

    #[test]
    fn order_budget_and_first_error_hold_for_any_number_of_threads() {
        for (jobs, first_bad) in [(1, 500), (2, 500), (8, 500), (8, 321), (3, 0)] {
            let (held, mut seen) = (AtomicUsize::new(0), Vec::new());
            let outcome = Pipeline {
                budget: 10,
                prepare: |item: usize| {
                    assert!(held.fetch_add(item % 7, SeqCst) + item % 7 <= 10);
                    std::thread::yield_now();
                    if item < first_bad { Ok(item) } else { Err(item) }
                },
                consume: |&item: &usize| {
                    held.fetch_sub(item % 7, SeqCst);
                    seen.push(item);
                },
                dispose: |position, item| assert_eq!(position, item),
            }
            .run((0..500).map(|item| (item, item % 7)).collect(), jobs);
            assert_eq!(seen, Vec::from_iter(0..first_bad));
            assert_eq!(outcome, if first_bad < 500 { Err(first_bad) } else { Ok(()) });
        }
    }

    #[test]
    #[should_panic(expected = "a bug")]
    fn a_panic_leaves_no_thread_waiting() {
        let prepare = |item: usize| if item == 3 { panic!("a bug") } else { Ok::<_, ()>(item) };
        let pipeline = Pipeline { budget: 2, prepare, consume: |_: &usize| {}, dispose: |_, _| {} };
        let _ = pipeline.run((0..9).map(|item| (item, 1)).collect(), 4);
    }
}
