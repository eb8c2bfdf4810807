//! A line on the terminal that names the running phases, once a run has lasted a second:
//! `2.4 s  memory > points-to`. The phases are the open `tracing` spans.

use std::fmt::Write;
use std::io::{self, IsTerminal};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};
use tracing::Subscriber;
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer};

const DELAY: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_millis(100);

static LINE: OnceLock<ProgressBar> = OnceLock::new();
static PHASES: Mutex<Vec<(Id, &str)>> = Mutex::new(Vec::new());

pub(super) struct Progress;

/// Starts the progress line, if standard error is a terminal.
pub(super) fn start() -> Option<Progress> {
    if !io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|term| term == "dumb") {
        return None;
    }
    let style = ProgressStyle::with_template("{phases}").ok()?.with_key("phases", write_phases);
    LINE.get_or_init(|| ProgressBar::new_spinner().with_style(style)).enable_steady_tick(INTERVAL);
    Some(Progress)
}

/// Takes the line off the terminal while `print` writes there.
pub(super) fn while_hidden(print: impl FnOnce()) {
    match LINE.get() {
        Some(line) => line.suspend(print),
        None => print(),
    }
}

/// Erases the progress line and stops redrawing it.
pub(super) fn finish() {
    LINE.get().inspect(|line| line.finish_and_clear());
}

fn write_phases(state: &ProgressState, out: &mut dyn Write) {
    let names: Vec<&str> = phases().iter().map(|&(_, name)| name).collect();
    if state.elapsed() >= DELAY && !names.is_empty() {
        let _ = write!(out, "{:.1} s  {}", state.elapsed().as_secs_f64(), names.join(" > "));
    }
}

fn phases() -> std::sync::MutexGuard<'static, Vec<(Id, &'static str)>> {
    PHASES.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<S: Subscriber> Layer<S> for Progress {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, _: Context<'_, S>) {
        phases().push((id.clone(), attributes.metadata().name()));
    }

    fn on_close(&self, id: Id, _: Context<'_, S>) {
        phases().retain(|(open, _)| *open != id);
    }
}
