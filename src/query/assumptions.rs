//! Builds the list that `--assumptions` prints: what the analysis assumes about indirect calls,
//! memory, and *unknown code* (functions with neither a body nor a model of their effects).

use super::frames::{FrameIndex, frame_text};
use super::source_position::Position;
use crate::analyses::Flow;
use crate::memory::{CallGraph, CallId};
use crate::outside::{Assumption, AssumptionKind};
use crate::program::{Function, Op, Point, Program};

/// The aliasing assumptions made only for large programs. Each is a sentence, split after its
/// grammatical subject. `docs/analyses.md` has a table with the same rows.
const OF_LARGE_PROGRAMS: [(&str, &str); 7] = [
    (
        "a cast to a struct",
        "of a pointer that may be one of very many things finds no struct of another type, unless the program casts the one to the other or they begin alike, and no buffer that is never cast on its own",
    ),
    ("a pointer to a struct inside another", "is not indexed to reach the members beside it"),
    (
        "a pointer to void",
        "that may be one of very many things leads only into the structs that it was made from, which are not followed through integers or through calls with more than 8 targets",
    ),
    (
        "a pointer to bytes or numbers",
        "that may be one of very many things writes no member of a struct, and in a slice reads none, except arrays, members whose address is taken, and structs that it was made from",
    ),
    (
        "a pointer to a function or a vtable",
        "that has known targets has no others among the addresses that are no longer told apart",
    ),
    (
        "an integer of 16 or 32 bits",
        "carries no piece of an address, except in a function that casts between integers and pointers",
    ),
    ("an allocator's own note in a block", "is no value of the object that the block becomes"),
];

/// What has to be assumed for a call to happen. A later variant is less likely to be true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Premise {
    /// The call is indirect, and the callee was chosen only because its type matches.
    CallByType,
    /// Code without a body or a model calls back into the program.
    UnknownCode,
}

/// The assumption that a call edge depends on. `None` if the edge needs no assumption.
pub(super) fn premise_of(program: &Program, calls: &CallGraph, call: CallId) -> Option<Premise> {
    let caller = calls.edges[call].site.function;
    if calls.dispatchers.contains(&caller.index()) {
        return Some(Premise::CallByType);
    }
    is_unknown_code(&program.functions[caller]).then_some(Premise::UnknownCode)
}

/// Where the program may call unknown code, in source order.
pub(crate) fn calls_of_unknown_code(flow: &Flow) -> Vec<Position> {
    let calls = &flow.memory.calls;
    let unknown =
        calls.functions.iter().filter(|&&it| is_unknown_code(&flow.program.functions[it]));
    let sites = unknown.flat_map(|&it| flow.calls_of(it)).map(|call| calls.edges[call].site);
    let mut sites: Vec<_> = sites.map(|site| Position::of(&flow.program, site)).collect();
    sites.sort_unstable_by(|a, b| (a.file.is_empty(), a).cmp(&(b.file.is_empty(), b)));
    sites.dedup();
    sites
}

/// Whether this is a function that pdsan generated to stand in for unknown code.
fn is_unknown_code(function: &Function) -> bool {
    function.symbol.starts_with("<unknown code") || function.symbol == "<system library>"
}

/// One assumption for each reachable indirect call whose targets are unknown or chosen by type.
fn call_assumptions(flow: &Flow, index: &FrameIndex) -> Vec<Assumption> {
    let (program, calls, mut assumptions) = (&flow.program, &flow.memory.calls, Vec::new());
    for &function in calls.functions.iter().filter(|&&it| !program.is_synthetic(it)) {
        for (instruction, code) in program.functions[function].instructions.iter_enumerated() {
            let site = Point { function, instruction };
            let is_indirect = matches!(&code.op, Op::Call(call) if call.signature.is_some());
            if !is_indirect || !flow.reaches(site) {
                continue;
            }
            let callees: Vec<_> = calls.calls_at(site).map(|it| calls.edges[it].callee).collect();
            let (kind, message) = if callees.is_empty() {
                (
                    AssumptionKind::UnresolvedCall,
                    "calls through a pointer that is never given an address, so no run gets past it",
                )
            } else if callees.iter().all(|&it| is_unknown_code(&program.functions[it])) {
                (
                    AssumptionKind::UnresolvedCall,
                    "calls through a pointer that holds no function of the input, which counts as unknown code",
                )
            } else if callees.iter().any(|callee| calls.dispatchers.contains(&callee.index())) {
                (
                    AssumptionKind::CallByType,
                    "calls through a pointer that may hold many things, and is taken to call only functions of the call's type",
                )
            } else {
                continue;
            };
            assumptions.push(assume(kind, &frame_text(program, index, site, false), message));
        }
    }
    assumptions
}

/// The aliasing assumptions in use: strict aliasing, and that custom allocators return new objects.
fn memory_assumptions(flow: &Flow) -> Vec<Assumption> {
    let (filters_records, is_large) = flow.memory.reliance_on_types();
    let of_records = filters_records.then(|| {
        let message = "points only to memory that can hold that struct; --no-strict-aliasing lets it point to any";
        assume(AssumptionKind::StrictAliasing, "a pointer to a struct", message)
    });
    let of_size = OF_LARGE_PROGRAMS.iter().filter(|_| is_large).map(|(subject, message)| {
        let message = format!("{message}; --no-strict-aliasing turns that off");
        assume(AssumptionKind::StrictAliasing, subject, &message)
    });
    let of_types = of_records.into_iter().chain(of_size);
    let allocators = flow.memory.custom_allocators.iter();
    let allocators =
        allocators.filter(|&&it| flow.reaches(flow.entry_point(it))).filter_map(|&it| {
            let name = &flow.program.routines[flow.program.functions[it].routine?].name;
            let message = "is an allocator, and each block that it hands out is a new object; \
                       --no-custom-allocators turns that off";
            Some(assume(AssumptionKind::CustomAllocator, name, message))
        });
    of_types.chain(allocators).collect()
}

fn assume(kind: AssumptionKind, subject: &str, message: &str) -> Assumption {
    Assumption { kind, subject: subject.to_owned(), message: message.to_owned(), function: None }
}

/// All assumptions, sorted. `linked` are those made at link time, of which only the ones about
/// reachable code are listed.
pub(crate) fn assumptions(
    flow: &Flow,
    index: &FrameIndex,
    linked: &[Assumption],
) -> Vec<Assumption> {
    let is_reached = |function| flow.reaches(Point::new(function, 0.into()));
    let relied_on = linked.iter().filter(|it| it.function.is_none_or(is_reached));
    let mut all: Vec<_> = relied_on.map(|it| Assumption { function: None, ..it.clone() }).collect();
    all.extend(call_assumptions(flow, index));
    all.extend(memory_assumptions(flow));
    all.sort();
    all.dedup();
    all
}
