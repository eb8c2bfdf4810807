//! Turns one path of a search for a value into the numbered steps that `--why` and findings show.

use super::lines::{key_of, position_of, written_names};
use super::source_names::{callee_name, name_of};
use crate::analyses::values::{Event, Trace, TransferKind, ValueOrigin};
use crate::program::Program;
use crate::query::{PathStep, Position, StepKind};

/// The steps between the slicing criterion `point` and a transition of the search, in execution
/// order. There is one step for each source line, and none in system headers.
pub(crate) fn path_to(
    trace: &Trace,
    transition: u32,
    (point, note): (Position, String),
) -> Vec<PathStep> {
    let (program, memory) = (trace.values.program, trace.values.memory);
    let (mut steps, mut holder) = (Vec::<(u8, PathStep)>::new(), None);
    for id in trace.path(transition) {
        holder = trace.holder(id).map(|_| id).or(holder);
        let Some(event) = trace.event(id) else { continue };
        let names = written_names(trace, &event, holder.take());
        let origin = event.origins.iter().copied().min().filter(|_| id == transition);
        let (rank, kind, note) = describe(program, &event, names.first(), origin);
        let location = key_of(program, memory, &event, !names.is_empty())
            .map(|_| position_of(program, memory, &event));
        let location = location.filter(|at| !at.is_in_system_header());
        match (steps.last_mut(), location) {
            (Some(last), Some(at))
                if (&last.1.location.file, last.1.location.line) == (&at.file, at.line) =>
            {
                if rank > last.0 {
                    *last = (rank, PathStep::new(kind, at, note));
                }
            }
            (_, Some(at)) => steps.push((rank, PathStep::new(kind, at, note))),
            (Some(last), None) if origin.is_some() => last.1.note = note,
            (_, None) => {}
        }
    }
    let held = trace.holder(transition).and_then(|it| name_of(program, memory, it));
    if let Some((name, (_, last))) = held.zip(steps.last_mut()) {
        last.note += &format!(", {} `{name}`", if trace.is_forward { "into" } else { "from" });
    }
    let mut path = vec![PathStep::new(StepKind::Point, point, note)];
    path.extend(steps.into_iter().map(|it| it.1));
    if !trace.is_forward {
        path.reverse();
    }
    path
}

/// Describes a value-flow step as `(priority, kind, text)`. Each line shows its top-priority step.
fn describe(
    program: &Program,
    event: &Event,
    name: Option<&String>,
    origin: Option<ValueOrigin>,
) -> (u8, StepKind, String) {
    let callee = match event.kind {
        TransferKind::Model(callee) => format!("`{}`", callee_name(program, callee)),
        _ => "outside code".to_owned(),
    };
    let it = name.map_or("the value".to_owned(), |name| format!("`{name}`"));
    if let Some(origin) = origin {
        let note = match origin {
            ValueOrigin::Input if event.kind == TransferKind::Receive => {
                "the input arrives".to_owned()
            }
            ValueOrigin::Input => format!("{callee} gives input"),
            ValueOrigin::External => format!("{it} comes from {callee}"),
            ValueOrigin::Parameter => format!("{it} is given to the program"),
            ValueOrigin::Uninitialized => format!("{it} has no value yet"),
            ValueOrigin::Initial => format!("{it} has its initial value"),
            ValueOrigin::Constant => format!("{it} is made from a constant"),
            ValueOrigin::Address => format!("{it} is made from an address"),
        };
        return (5, StepKind::Create, note);
    }
    match (event.kind, name) {
        (TransferKind::Model(_), Some(_)) => {
            (4, StepKind::Write, format!("{callee} puts it into {it}"))
        }
        (_, Some(_)) => (3, StepKind::Write, format!("{it} gets it")),
        (TransferKind::Model(_), None) => (3, StepKind::Write, format!("it goes through {callee}")),
        (TransferKind::Write, None) => (2, StepKind::Write, "it is stored".to_owned()),
        (TransferKind::Branch, _) => (2, StepKind::Read, "this branch decides".to_owned()),
        (TransferKind::Pass, _) => (1, StepKind::Call, "it is passed on".to_owned()),
        (TransferKind::Return, _) => (1, StepKind::Return, "it is returned".to_owned()),
        _ => (0, StepKind::Read, "it is read".to_owned()),
    }
}
