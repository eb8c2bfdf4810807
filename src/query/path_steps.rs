//! The steps of a witness path as reports show them, and the selection of its key steps. A witness
//! path shows why a fact about one variable or heap object holds.

use serde::Serialize;

use super::frames::last_part;
use super::source_position::Position;

/// One event on a witness path, such as a call, a branch or a write.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathStep {
    /// The kind of event.
    pub kind: StepKind,
    /// The source position of the event.
    pub location: Position,
    /// The description that reports print for the step.
    pub note: String,
    /// The step's call depth, counted from the outermost frame that the path visits.
    pub depth: u32,
    /// Set if the step is a branch that the path depends on.
    #[serde(rename = "condition", skip_serializing_if = "Option::is_none")]
    pub(crate) decision: Option<Decision>,
    /// If the step is in a system header, the user's call that leads there.
    #[serde(skip)]
    pub(crate) via: Option<Via>,
}

impl PathStep {
    /// A step at depth 0, outside system headers and with no branch decision.
    pub(crate) fn new(kind: StepKind, location: Position, note: String) -> Self {
        Self { kind, location, note, depth: 0, decision: None, via: None }
    }
}

/// A branch that the path depends on: its untaken side can return without rejoining the path, or
/// overwrites the variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Decision {
    /// The value of the whole source condition, if it can be recovered from the IR.
    pub outcome: Option<bool>,
    /// The line at which the untaken side overwrites the variable, if it does.
    pub skipped_write: Option<u32>,
}

/// The call by which the user's own code entered a system header.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Via {
    pub call: Position,
    /// The called function, without its namespace and class: `push_back`.
    pub callee: String,
}

impl Via {
    /// Finds the call in `frames`, which are listed innermost first. `None` if the first frame is
    /// not in a system header, or if all frames are.
    pub(super) fn within(frames: impl Iterator<Item = Position>) -> Option<Self> {
        let mut inner: Option<Position> = None;
        for frame in frames {
            if !frame.is_in_system_header() {
                return Some(Self { call: frame, callee: last_part(&inner?.function) });
            }
            inner = Some(frame);
        }
        None
    }
}

/// What happens in a [`PathStep`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StepKind {
    /// The path is at the queried program point.
    Point,
    /// The variable or heap object is created.
    Create,
    /// A conditional branch is taken.
    Branch,
    /// A function is called.
    Call,
    /// A function returns.
    Return,
    /// An exception or a long jump leaves a function.
    Unwind,
    /// The variable or heap object is written.
    Write,
    /// The variable or heap object is read.
    Read,
    /// The lifetime of the variable or heap object ends, or the program ends.
    End,
}

/// The most steps in an abridged path, unless more than this pass `StepKind::is_essential`.
const MAX_KEY_STEPS: usize = 8;

impl StepKind {
    /// Whether the step acts on the variable or marks the queried point, and is not control flow.
    pub(crate) fn is_essential(self) -> bool {
        !matches!(self, Self::Branch | Self::Call | Self::Return | Self::Unwind)
    }
}

/// Abridges a path to the variable's events, and the calls, returns and branches that lead from one
/// to the next. A step in a system header is moved to the user's call into the header.
pub(crate) fn key_steps(path: &[PathStep]) -> Vec<PathStep> {
    let mut steps: Vec<PathStep> = Vec::new();
    for (index, step) in path.iter().enumerate() {
        let leads_into_header = path.get(index + 1).is_some_and(|next| next.via.is_some());
        let is_key = match step.kind {
            StepKind::Branch => step.decision.is_some() && step.via.is_none(),
            StepKind::Call => !leads_into_header,
            StepKind::Return => step.via.is_none() && !leads_into_header,
            _ => true,
        };
        if !is_key {
            continue;
        }
        // Collapse consecutive returns or unwinds into the last, which shows where control resumes.
        let leaves_frame = matches!(step.kind, StepKind::Return | StepKind::Unwind);
        steps.pop_if(|last| leaves_frame && last.kind == step.kind && last.depth > step.depth);
        steps.push(match &step.via {
            Some(Via { call, callee }) => PathStep {
                location: call.clone(),
                note: format!("{}, via `{callee}`", step.note),
                ..step.clone()
            },
            None => step.clone(),
        });
    }
    without_the_middle(steps)
}

/// Cuts a path to `MAX_KEY_STEPS`. It prefers essential steps, then branches that avoid a write,
/// then the steps nearest to either end.
fn without_the_middle(steps: Vec<PathStep>) -> Vec<PathStep> {
    let essential = steps.iter().filter(|step| step.kind.is_essential()).count();
    // The main path ends at its second essential step. Any later steps are the ends of other paths,
    // such as further overwrites of a dead store.
    let end = steps.iter().skip(1).take_while(|step| !step.kind.is_essential()).count() + 1;
    let mut order: Vec<usize> = (0..steps.len()).collect();
    order.sort_by_key(|&index| {
        let step = &steps[index];
        let skips_write = step.decision.is_some_and(|it| it.skipped_write.is_some());
        (!step.kind.is_essential(), !skips_write, (2 * index).min(end.abs_diff(index)))
    });
    order.truncate(MAX_KEY_STEPS.max(essential));
    order.sort_unstable();
    order.into_iter().map(|index| steps[index].clone()).collect()
}
