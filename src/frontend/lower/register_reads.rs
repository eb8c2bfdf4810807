//! Makes the reads of variables that optimised code keeps in registers.

use crate::program::{Function, InstructionId, LocalId, Operand};

/// A store into a local that stands for a variable in a register.
pub(super) struct Assignment {
    pub position: InstructionId,
    pub local: LocalId,
    /// The values in which the variable now lives.
    pub sources: Vec<Operand>,
}

pub(super) fn insert(_function: &mut Function, _assignments: &[Assignment]) {}
