//! Lists the reachable functions of the input, and how each of them is called.

use crate::analyses::Flow;
use crate::memory::CallId;
use crate::program::{FunctionId, Point, Timing};

/// One way in which a function is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Caller {
    /// From this call site in the input.
    Site(Point),
    /// As the outermost frame: at program start or exit, or from outside if the input is a library.
    Start,
    /// As a thread or a signal handler.
    Thread,
    /// Through an imprecisely resolved function pointer, or by external code.
    Indirect,
}

/// The entry point of each reachable function of the input, in source order.
pub(crate) fn reachable_entries(flow: &Flow) -> Vec<Point> {
    let program = &flow.program;
    let declaration = |entry: &Point| {
        let routine = &program.routines[program.functions[entry.function].routine?];
        Some((routine.file.map(|id| &program.files[id].path), routine.line))
    };
    let all = flow.memory.calls.functions.iter().map(|&function| flow.entry_point(function));
    let mut entries: Vec<_> =
        all.filter(|entry| declaration(entry).is_some() && flow.reaches(*entry)).collect();
    entries.sort_by_key(declaration);
    entries
}

pub(crate) fn callers(flow: &Flow, function: FunctionId) -> impl Iterator<Item = (CallId, Caller)> {
    flow.calls_of(function).map(|call| {
        let edge = flow.call(call);
        let caller = match edge.site.function {
            _ if edge.timing == Timing::Detached => Caller::Thread,
            caller if !flow.program.is_synthetic(caller) => Caller::Site(edge.site),
            caller if caller == flow.root => Caller::Start,
            _ => Caller::Indirect,
        };
        (call, caller)
    })
}
