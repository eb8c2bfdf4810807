//! Turns a pasted backtrace into a stack pattern such as `main:12,parse:40,emit:7`.
//!
//! Each tool's parser reads the text, and the one that finds the longest trace wins. Frames that
//! are not in the program are left out. An *atom* is one frame of a pattern, such as `parse:40`.

mod debuggers;
mod perf;
mod valgrind;

use debuggers::{Trace, TraceFrame};
use rustc_hash::FxHashSet;

use super::error::QueryError;
use super::frames::{FrameIndex, Recognised};
use crate::program::Program;
use crate::text::path_components;

/// The functions in which processes and threads start. A trace that reaches one is complete.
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

/// The pattern for the stack that `text` shows. If the trace can be read as several patterns,
/// the first that passes `can_occur` is taken.
pub(crate) fn stack_of_backtrace(
    program: &Program,
    index: &FrameIndex,
    text: &str,
    can_occur: impl FnMut(&str) -> bool,
) -> Result<String, QueryError> {
    let text = debuggers::cleaned(text);
    let traces = [perf::parse, valgrind::parse, debuggers::parse]
        .map(|parse| parse(&text))
        .into_iter()
        .max_by_key(|traces| traces.iter().map(|trace| trace.frames.len()).max())
        .unwrap_or_default();
    if traces.is_empty() {
        let message = "the backtrace has no frames; paste the output of `bt` in gdb or lldb or of `perf script`, or a report of valgrind or a sanitizer";
        return Err(QueryError::Unknown(message.to_owned()));
    }
    // A perf profile repeats the same few stacks many times.
    let mut seen = FxHashSet::default();
    let distinct = traces.iter().filter(|&trace| seen.insert(trace));
    let mut stacks: Vec<(&Trace, Stack)> =
        distinct.map(|trace| (trace, Stack::new(program, index, trace))).collect();
    stacks.retain(|(_, stack)| !stack.atoms.is_empty());
    // Prefer full traces: a debugger also prints a lone frame each time the program stops.
    let rank = |trace: &Trace| (trace.frames.len() == 1, !trace.is_current);
    let Some((trace, stack)) = stacks.iter().min_by_key(|(trace, _)| rank(trace)) else {
        let message = "no frame of the backtrace is in the input; is it from this program, and has it symbols?";
        return Err(QueryError::Unknown(message.to_owned()));
    };
    if stacks.iter().any(|(other, its)| rank(other) == rank(trace) && its.atoms != stack.atoms) {
        tracing::warn!("there are several backtraces; the first in the program is used");
    }
    let (pattern, used) = stack.best_reading(can_occur);
    if let Some((_, place)) = stack.stale.iter().find(|(atom, _)| *atom < used) {
        tracing::warn!(
            "the backtrace's line {place} does not fit the input, so only its function is used"
        );
    }
    if !stack.lost.is_empty() {
        tracing::warn!(
            "these frames of the backtrace seem to be the program's, but are not in the input and are left out: {}",
            stack.lost.join(", ")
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
    /// The pattern's atoms, innermost frame first.
    atoms: Vec<String>,
    is_complete: bool,
    /// For each frame with no function name, the number of atoms before it. Sanitizers show signal
    /// delivery as such a frame, so the atoms before it may be a signal handler's whole stack.
    handlers: Vec<usize>,
    /// For each frame whose line does not match the program, its atom's index and its `file:line`.
    stale: Vec<(usize, String)>,
    /// Frames that match no function, although their source file or binary belongs to the program.
    lost: Vec<String>,
}

impl Stack {
    fn new(program: &Program, index: &FrameIndex, trace: &Trace) -> Self {
        let mut stack = Self::default();
        let mut next_number = 0;
        let mut own_modules = FxHashSet::default();
        let mut unrecognised = Vec::new();
        for frame in &trace.frames {
            let name = frame.function.as_str();
            let has_begun = !stack.atoms.is_empty();
            if has_begun && SIGNAL_TRAMPOLINES.contains(&name) {
                stack.is_complete = true;
                break;
            }
            if has_begun && frame.number != next_number {
                stack.atoms.push("...".to_owned());
            }
            next_number = frame.number.saturating_add(1);
            let source = frame.source.as_ref().map(|(file, line)| (file.as_str(), *line));
            let found = index.recognise(program, name, source, has_begun);
            let found = found.filter(|_| !is_in_system_library(frame));
            if found.is_some() {
                // Record the binary as part of the program. Most tools print no binary for a frame
                // whose source file they know.
                let is_told = source.is_none() || !frame.module.is_empty();
                own_modules.extend(is_told.then_some(frame.module.as_str()));
            } else if !stack.is_complete && !is_in_system_library(frame) && !ROOTS.contains(&name) {
                unrecognised.push(frame);
            }
            match found {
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
        let lost = unrecognised.into_iter().filter_map(
            |TraceFrame { function, source, module, .. }| {
                let name = if function.is_empty() { "??" } else { function };
                match source {
                    Some((file, line)) => index
                        .has_file_like(program, file)
                        .then(|| format!("`{name}` at {file}:{line}")),
                    // Ignore PLT stubs, and bare addresses that could belong to any module.
                    None if name.ends_with("@plt") || function.is_empty() && module.is_empty() => {
                        None
                    }
                    None => own_modules.contains(module.as_str()).then(|| format!("`{name}`")),
                }
            },
        );
        stack.lost = lost.collect();
        stack.lost.dedup();
        stack
    }

    /// The strictest pattern for this trace that passes `can_occur`, and how many atoms it uses.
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
    // perf shows kernel modules in brackets: `[kernel.kallsyms]`.
    library.starts_with('[') || SYSTEM_LIBRARIES.iter().any(|name| library.starts_with(name))
}
