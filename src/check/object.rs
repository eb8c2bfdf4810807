//! The memory that a finding is about.

use crate::analyses::Flow;
use crate::memory::{Name, Variable};
use crate::program::{FunctionId, SourceVariable};

/// A variable of a frame, or a shared one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Object {
    pub frame: Option<FunctionId>,
    pub number: u32,
}

impl Object {
    pub(super) fn variable(self, flow: &Flow) -> &Variable {
        let frame = self.frame.map(|function| &flow.memory.frames[function].variables);
        &frame.unwrap_or(&flow.memory.shared)[self.number as usize]
    }

    /// `None` for what the compiler has made up.
    pub(super) fn name(self, flow: &Flow) -> Option<Name<'_>> {
        let name = flow.memory.name(&flow.program, self.variable(flow))?;
        name.declaration().is_none_or(|declared| !declared.is_artificial).then_some(name)
    }

    pub(super) fn declaration(self, flow: &Flow) -> Option<&SourceVariable> {
        self.name(flow)?.declaration()
    }
}
