//! The steps of a path as reports show them, and the choice of the few that a reader needs.

use serde::Serialize;

use super::frames::last_part;
use super::position::Position;

/// One thing that happens on a path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathStep {
    /// What kind of thing happens.
    pub kind: StepKind,
    /// Where it happens.
    pub location: Position,
    /// What happens, in words.
    pub note: String,
    /// How many calls deep it is, counted from the outermost frame that the path visits.
    pub depth: u32,
    /// For a branch on which the path depends.
    #[serde(rename = "condition", skip_serializing_if = "Option::is_none")]
    pub(crate) decision: Option<Decision>,
    /// For a step in a system header.
    #[serde(skip)]
    pub(crate) via: Option<Via>,
}

impl PathStep {
    /// A step in the outermost frame, in the user's own code, that decides nothing.
    pub(crate) fn new(kind: StepKind, location: Position, note: String) -> Self {
        Self { kind, location, note, depth: 0, decision: None, via: None }
    }
}

/// A branch whose other side would miss the path's next step, or overwrite the variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Decision {
    /// The value of the statement's whole condition, if the code still shows it.
    pub outcome: Option<bool>,
    /// The line at which the other side overwrites the variable.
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
    /// Finds that call among frames that are listed from the innermost outwards. `None` if the
    /// first frame is the user's own, or none is.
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
    /// The point that was asked about.
    Point,
    /// The object begins to exist.
    Create,
    /// Control takes one of several ways.
    Branch,
    /// A function is called.
    Call,
    /// A function returns.
    Return,
    /// An exception or a long jump leaves a function.
    Unwind,
    /// The object is written.
    Write,
    /// The object is read.
    Read,
    /// The object ceases to exist, or the program ends.
    End,
}

/// How many key steps a path has at most, unless more than that touch the variable.
const MAX_KEY_STEPS: usize = 8;

impl StepKind {
    /// Whether the step is about the variable or the point, and not about control flow.
    pub(crate) fn is_essential(self) -> bool {
        !matches!(self, Self::Branch | Self::Call | Self::Return | Self::Unwind)
    }
}

/// The steps that matter: what happens to the variable, and the calls, returns and deciding
/// branches between. What happens in a system header is moved to the user's call.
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
        // Of several frames that are left in a row, the last says where the path goes on.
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

/// Keeps the essential steps, the skipped writes, and then those nearest to the path's two ends.
fn without_the_middle(steps: Vec<PathStep>) -> Vec<PathStep> {
    let essential = steps.iter().filter(|step| step.kind.is_essential()).count();
    // The path ends at its second essential step. Any later steps are the ends of other paths.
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
