//! A line on the terminal that names the current phase, once a run has lasted a while.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tracing::Subscriber;
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer};

const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(100);
/// A line that wraps could not be erased.
const MAX_WIDTH: usize = 60;
const ERASE_LINE: &str = "\r\x1b[2K";

static STATE: Mutex<State> =
    Mutex::new(State { phases: Vec::new(), is_shown: false, is_finished: false });

struct State {
    phases: Vec<(Id, &'static str)>,
    is_shown: bool,
    is_finished: bool,
}

/// Follows the spans.
pub(super) struct Progress;

/// Does nothing unless standard error is a terminal.
pub(super) fn start() -> Option<Progress> {
    if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|term| term == "dumb") {
        return None;
    }
    let start = Instant::now();
    let draw = move || {
        std::thread::sleep(DELAY);
        while state().draw(start.elapsed()) {
            std::thread::sleep(INTERVAL);
        }
    };
    std::thread::Builder::new().spawn(draw).ok().map(|_| Progress)
}

/// Lets `print` use the terminal.
pub(super) fn while_hidden(print: impl FnOnce()) {
    let mut state = state();
    state.erase();
    print();
}

/// Erases the line for good.
pub(super) fn finish() {
    let mut state = state();
    state.erase();
    state.is_finished = true;
}

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    /// Says whether to go on.
    fn draw(&mut self, elapsed: Duration) -> bool {
        if !self.is_finished && !self.phases.is_empty() {
            let names: Vec<&str> = self.phases.iter().map(|(_, name)| *name).collect();
            let line = format!("{:.1} s  {}", elapsed.as_secs_f64(), names.join(" > "));
            self.is_shown = write!(io::stderr(), "{ERASE_LINE}{line:.MAX_WIDTH$}").is_ok();
        }
        !self.is_finished
    }

    fn erase(&mut self) {
        if self.is_shown {
            self.is_shown = write!(io::stderr(), "{ERASE_LINE}").is_err();
        }
    }
}

impl<S: Subscriber> Layer<S> for Progress {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        state().phases.push((id.clone(), attributes.metadata().name()));
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        state().phases.retain(|(open, _)| *open != id);
    }
}
