//! The variable that a finding is about, with its name and declaration in the source.

use super::code::Codebase;
use crate::memory::{Name, Variable};
use crate::program::{FunctionId, Shape, SourceVariable};

/// A variable of a function's frame, or without a frame one of shared memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Object {
    pub frame: Option<FunctionId>,
    pub number: u32,
}

impl Object {
    pub(super) fn variable<'p>(self, codebase: &Codebase<'p>) -> &'p Variable {
        codebase.memory.variable((self.frame, self.number))
    }

    /// `None` for what the compiler has made up.
    pub(super) fn name<'p>(self, codebase: &Codebase<'p>) -> Option<Name<'p>> {
        let name = codebase.memory.name(codebase.program, self.variable(codebase))?;
        name.declaration().is_none_or(|declared| !declared.is_artificial).then_some(name)
    }

    pub(super) fn declaration<'p>(self, codebase: &Codebase<'p>) -> Option<&'p SourceVariable> {
        self.name(codebase)?.declaration()
    }

    /// The shape of its source type.
    pub(super) fn shape<'p>(self, codebase: &Codebase<'p>) -> Option<&'p Shape> {
        Some(&codebase.program.types[self.name(codebase)?.ty?].shape)
    }

    pub(super) fn is_member(self, codebase: &Codebase) -> bool {
        self.variable(codebase).leaf.is_some()
    }
}
