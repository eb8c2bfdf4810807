//! Path sensitivity: removes infeasible paths from the control-flow graph by duplicating code.
//!
//! The method is property simulation with trace partitioning (Das, Lerner and Seigle, PLDI 2002;
//! Mauborgne and Rival, ESOP 2005). It computes no dataflow answer. It only shapes the
//! pushdown system, so that every analysis sees the same reduced set of paths. In
//! `if (c) ok = 1; else ok = 0; log(); if (ok) use();` the call of `log` gets two copies, and only
//! one leads to `use`. The unit that is copied is a *run*: straight-line code up to a call or jump.
//!
//! 1. [`forward_substitution`] turns each function into writes and tests of [`term`]s.
//! 2. [`relevant_terms`] finds the terms on which a later test depends.
//! 3. [`tabulation`] follows their [`abstract_value`]s along paths and through calls. A run gets a copy for
//!    each state in which it is reached, and a function for each state in which it is entered.
//! 4. [`specialised_cfg`] merges the copies that turn out to behave alike.
//!
//! Every path of a real execution is a path of the result. When a [`duplication_limits`] is exceeded, states
//! are joined, which only adds paths.

mod abstract_code;
mod abstract_interpreter;
mod abstract_value;
mod aliasing;
mod duplication_limits;
mod feasibility;
mod forward_substitution;
mod relevant_terms;
mod specialised_cfg;
mod tabulation;
mod term;
mod trace_partitioning;

use std::ops::Range;

use index_vec::IndexVec;

use self::abstract_code::Code;
use self::aliasing::Aliasing;
use self::duplication_limits::Budgets;
pub(crate) use self::feasibility::{
    Feasibility, Oracle, Path, Question, Reads, Storage, Transfer, Verdict,
};
pub(crate) use self::specialised_cfg::{Edge, Instance, InstanceId, MAX_OUTCOMES, Outcomes};

use self::term::Terms;
use crate::memory::Memory;
use crate::program::{FunctionId, InstructionId, Program};

/// Returns specialised copies of all functions reachable from `root`, whose copy comes first.
/// `runs` splits a function into runs, at least after each call and jump. If `follows_conditions`
/// is false, nothing is duplicated and only blocks that no jump reaches are removed.
pub(crate) fn specialise(
    program: &Program,
    memory: &Memory,
    root: FunctionId,
    runs: impl Fn(FunctionId) -> Vec<Range<InstructionId>>,
    follows_conditions: bool,
) -> IndexVec<InstanceId, Instance> {
    let _span = tracing::info_span!("conditions").entered();
    let aliasing = tracing::debug_span!("writes").in_scope(|| Aliasing::new(program, memory, root));
    let mut terms = Terms::new();
    let mut code: IndexVec<FunctionId, Code> =
        program.functions.iter().map(|_| Code::default()).collect();
    for &id in &memory.calls.functions {
        code[id] = forward_substitution::translate(
            &aliasing,
            &mut terms,
            id,
            &runs(id),
            follows_conditions,
        );
    }
    let budgets = Budgets::new(&aliasing, &code);
    let relevance = tracing::debug_span!("demand")
        .in_scope(|| relevant_terms::find(&aliasing, &mut terms, &code, &budgets));
    let _span = tracing::debug_span!("states").entered();
    tabulation::explore(&aliasing, &terms, &code, &relevance, &budgets, root)
}
