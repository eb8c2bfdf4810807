//! The source names of variables and functions, as slices and findings show them.

use crate::analyses::values::Storage;
use crate::memory::{Memory, Variable};
use crate::program::{FunctionId, Program};
use crate::query::Position;

/// The source name of a location. `None` unless it is a single variable that has such a name.
pub(crate) fn name_of(
    program: &Program,
    memory: &Memory,
    (function, storage): (FunctionId, Storage),
) -> Option<String> {
    Some(memory.name(program, variable_of(memory, function, storage)?)?.to_string())
}

pub(super) fn variable_of(
    memory: &Memory,
    function: FunctionId,
    storage: Storage,
) -> Option<&Variable> {
    match storage {
        Storage::Frame(variable) => memory.frames[function].variables.get(variable as usize),
        Storage::Shared(variable) => memory.shared.get(variable as usize),
        _ => None,
    }
}

/// A function's name as the source has it, without parameters.
pub(crate) fn callee_name(program: &Program, callee: FunctionId) -> String {
    let function = &program.functions[callee];
    let is_own = |_: &_| !Position::of_function(program, callee).is_in_system_header();
    match function.routine.filter(is_own) {
        Some(routine) => program.routines[routine].name.clone(),
        None => crate::outside::source_name(function.synthetic_name()),
    }
}
