//! The variable that a finding is about, with its name and declaration in the source.

use super::function_queries::Codebase;
use crate::memory::{Name, Variable};
use crate::program::{FunctionId, Shape, SourceVariable};

/// Variable `number` among the locals of `frame` or, if that is `None`, among globals and the heap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Object {
    pub frame: Option<FunctionId>,
    pub number: u32,
}

impl Object {
    pub(super) fn variable<'p>(self, codebase: &Codebase<'p>) -> &'p Variable {
        codebase.memory.variable((self.frame, self.number))
    }

    /// The variable's name in the source. `None` for a compiler-generated variable.
    pub(super) fn name<'p>(self, codebase: &Codebase<'p>) -> Option<Name<'p>> {
        let name = codebase.memory.name(codebase.program, self.variable(codebase))?;
        name.declaration().is_none_or(|declared| !declared.is_artificial).then_some(name)
    }

    pub(super) fn declaration<'p>(self, codebase: &Codebase<'p>) -> Option<&'p SourceVariable> {
        self.name(codebase)?.declaration()
    }

    /// The kind of the variable's source type: array, struct, pointer and so on.
    pub(super) fn shape<'p>(self, codebase: &Codebase<'p>) -> Option<&'p Shape> {
        Some(&codebase.program.types[self.name(codebase)?.ty?].shape)
    }

    pub(super) fn is_member(self, codebase: &Codebase) -> bool {
        self.variable(codebase).leaf.is_some()
    }
}
