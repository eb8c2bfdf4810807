//! From a pasted backtrace to a stack pattern.

mod parse;

use parse::{Trace, TraceFrame};

use super::QueryError;
use super::frames::{FrameIndex, Recognised};
use crate::program::Program;
use crate::text::path_components;

/// Where processes and threads begin.
const ROOTS: [&str; 11] = [
    "main",
    "_start",
    "start",
    "__libc_start_main",
    "_dl_start_user",
    "start_thread",
    "thread_start",
    "clone",
    "clone3",
    "__clone",
    "__clone3",
];
/// What debuggers show between a signal handler and the code that it interrupted.
const SIGNAL_TRAMPOLINES: [&str; 4] =
    ["<signal handler called>", "__restore_rt", "_sigtramp", "__kernel_rt_sigreturn"];
const SYSTEM_LIBRARIES: [&str; 7] =
    ["libc.", "libc-", "libm.", "libpthread", "libstdc++", "libc++", "libsystem_"];

/// The pattern for the stack that `text` shows. A trace may have several readings, of which the
/// first that `can_occur` is taken.
pub(crate) fn stack_of_backtrace(
    program: &Program,
    index: &FrameIndex,
    text: &str,
    can_occur: impl FnMut(&str) -> bool,
) -> Result<String, QueryError> {
    let traces = parse::parse(text);
    if traces.is_empty() {
        let message = "the backtrace has no frames; paste the output of `bt` in gdb or lldb, or a sanitizer's report";
        return Err(QueryError::Unknown(message.to_owned()));
    }
    let mut stacks: Vec<(&Trace, Stack)> =
        traces.iter().map(|trace| (trace, Stack::new(program, index, trace))).collect();
    stacks.retain(|(_, stack)| !stack.atoms.is_empty());
    // At each stop a debugger prints one frame by itself.
    let rank = |trace: &Trace| (trace.frames.len() == 1, !trace.is_current);
    let Some((trace, stack)) = stacks.iter().min_by_key(|(trace, _)| rank(trace)) else {
        let message = "no frame of the backtrace is in the input; is it from this program, and has it symbols?";
        return Err(QueryError::Unknown(message.to_owned()));
    };
    if stacks.iter().filter(|(other, _)| rank(other) == rank(trace)).count() > 1 {
        tracing::warn!("there are several backtraces; the first in the program is used");
    }
    let (pattern, used) = stack.best_reading(can_occur);
    if let Some((_, place)) = stack.stale.iter().find(|(atom, _)| *atom < used) {
        tracing::warn!(
            "the backtrace's line {place} does not fit the input, so only its function is used"
        );
    }
    Ok(pattern)
}

fn pattern(atoms: &[String], is_complete: bool, separator: &str) -> String {
    let atoms: Vec<&str> = atoms.iter().rev().map(String::as_str).collect();
    format!("{}{}", if is_complete { "" } else { "...," }, atoms.join(separator))
}

/// The part of a trace that is in the program.
#[derive(Default)]
struct Stack {
    /// From the innermost outwards.
    atoms: Vec<String>,
    is_complete: bool,
    /// Counts of atoms after which a frame without a name follows. That is all that a sanitizer
    /// shows of a signal.
    handlers: Vec<usize>,
    /// The number of each atom whose position the program does not have, and that position.
    stale: Vec<(usize, String)>,
}

impl Stack {
    fn new(program: &Program, index: &FrameIndex, trace: &Trace) -> Self {
        let mut stack = Self::default();
        let mut next_number = 0;
        for frame in &trace.frames {
            let name = frame.function.as_str();
            let has_begun = !stack.atoms.is_empty();
            if has_begun && SIGNAL_TRAMPOLINES.contains(&name) {
                stack.is_complete = true;
                return stack;
            }
            if has_begun && frame.number != next_number {
                stack.atoms.push("...".to_owned());
            }
            next_number = frame.number.saturating_add(1);
            let source = frame.source.as_ref().map(|(file, line)| (file.as_str(), *line));
            let found = index.recognise(program, name, source, has_begun);
            match found.filter(|_| !is_in_system_library(frame)) {
                Some(Recognised { atom, is_stale }) => {
                    if let Some((file, line)) = source.filter(|_| is_stale) {
                        stack.stale.push((stack.atoms.len(), format!("{file}:{line}")));
                    }
                    stack.atoms.push(atom);
                    stack.is_complete = name == "main";
                }
                None if has_begun && name.is_empty() => stack.handlers.push(stack.atoms.len()),
                None => stack.is_complete |= ROOTS.contains(&name),
            }
        }
        stack.handlers.dedup();
        stack
    }

    /// The pattern, and how many of the atoms it has.
    fn best_reading(&self, mut can_occur: impl FnMut(&str) -> bool) -> (String, usize) {
        let Self { atoms, is_complete, .. } = self;
        let exact = (pattern(atoms, *is_complete, ","), atoms.len());
        let handlers = self.handlers.iter().map(|&len| (pattern(&atoms[..len], true, ","), len));
        let mut readings = std::iter::once(exact.clone()).chain(handlers);
        if let Some(reading) = readings.find(|(pattern, _)| can_occur(pattern)) {
            return reading;
        }
        let loose = pattern(atoms, *is_complete, ",...,");
        if !can_occur(&loose) {
            return exact;
        }
        tracing::warn!(
            "the backtrace lacks frames, as after tail calls; any may stand between its own"
        );
        (loose, atoms.len())
    }
}

fn is_in_system_library(frame: &TraceFrame) -> bool {
    let library = path_components(&frame.module).pop().unwrap_or_default();
    SYSTEM_LIBRARIES.iter().any(|name| library.starts_with(name))
}
