//! Limits on how much code may be duplicated for path sensitivity.
//!
//! A small program gets generous limits everywhere. A large one, as in property simulation, gets
//! raised limits only where a local may be uninitialized: between a write that some paths skip and
//! a read, and in functions that receive that local as an output parameter. Elsewhere only the
//! nearest branch conditions are tracked. Sizes are counted in *runs*: straight-line code up to a
//! call or jump.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::abstract_code::{Call, Code, End};
use super::abstract_value::Value;
use super::aliasing::{Aliasing, Parameters};
use super::specialised_cfg::MAX_OUTCOMES;
use super::term::Root;
use crate::memory::{Action, Owner, Place};
use crate::program::FunctionId;

/// A program with fewer runs than this is small.
const SMALL_PROGRAM: usize = 3000;
/// The search for a function's uninitialized locals stops after this many visits per run.
const MAX_VISITS: usize = 64;

/// The budget everywhere in a small program.
const AMPLE: Budget =
    Budget { terms: 24, states: 16, outcomes: MAX_OUTCOMES, runs: [512, 1024, 4096] };
/// The budgets of a large program: `RAISED` where a local may be uninitialized, `USUAL` elsewhere.
/// On real programs, the copies that they allow add up to a third more pushdown stack symbols.
const RAISED: Budget = Budget { terms: 10, states: 4, outcomes: 2, runs: [16, 24, 4096] };
const USUAL: Budget = Budget { terms: 4, states: 2, outcomes: 1, runs: [2, 12, 4096] };

#[derive(Clone, Copy, Debug)]
pub(super) struct Budget {
    /// How many expressions are tracked at one run.
    pub terms: usize,
    /// How many abstract states, and so copies, one run may have in one calling context.
    pub states: usize,
    pub outcomes: usize,
    /// For each level of [`Knowledge`], a limit on a function's size in runs times its copies.
    runs: [usize; 3],
}

/// Which of the argument values known to a caller are used to specialise the callee.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Knowledge {
    All,
    /// Only arguments known to be one particular number or function.
    Constants,
    Functions,
}

pub(super) struct Budgets {
    usual: Budget,
    raised: Budget,
    /// The runs at which some paths have written a local that is read later, and others have not.
    partly_written: IndexVec<FunctionId, FixedBitSet>,
    /// The parameters through which a caller's possibly uninitialized local may be written.
    outputs: IndexVec<FunctionId, Parameters>,
}

/// The search for paths on which a function's locals are uninitialized.
struct Search<'a> {
    code: &'a Code,
    /// For each run, 1 + the index of the last variable whose backward search visited it.
    visited: Vec<u32>,
    visits: usize,
    partly_written: FixedBitSet,
}

impl Knowledge {
    pub(super) const ALL: [Self; 3] = [Self::All, Self::Constants, Self::Functions];

    pub(super) fn takes_in(self, value: &Value) -> bool {
        match self {
            Self::All => true,
            Self::Constants => value.single().is_some() || Self::Functions.takes_in(value),
            Self::Functions => matches!(value, Value::Function { .. }),
        }
    }
}

impl Budget {
    /// Whether a function with `runs` runs may get another calling context. It already has
    /// `contexts` at this level of `knowledge`, and `distinct` different specialised graphs. A
    /// context with a duplicate graph costs time but no memory, so it counts for less.
    pub(super) fn allows(
        self,
        knowledge: Knowledge,
        runs: usize,
        contexts: usize,
        distinct: usize,
    ) -> bool {
        let copies = match knowledge {
            Knowledge::Functions => contexts,
            _ => distinct.max(1).max(contexts / 4),
        };
        copies * runs <= self.runs[knowledge as usize]
    }
}

impl Budgets {
    pub(super) fn new(aliasing: &Aliasing, code: &IndexVec<FunctionId, Code>) -> Self {
        let mut budgets = Self {
            usual: AMPLE,
            raised: AMPLE,
            partly_written: index_vec![FixedBitSet::new(); code.len()],
            outputs: index_vec![Parameters::default(); code.len()],
        };
        if code.iter().map(|code| code.runs.len()).sum::<usize>() < SMALL_PROGRAM {
            return budgets;
        }
        (budgets.usual, budgets.raised) = (USUAL, RAISED);
        let (calls, mut passed) = (&aliasing.memory.calls, Vec::new());
        for &function in &calls.functions {
            budgets.partly_written[function] =
                find_partly_written(aliasing, function, &code[function], &mut passed);
        }
        while let Some((call, root)) = passed.pop() {
            let arguments = call.arguments.iter().zip(0..u32::BITS);
            for (_, index) in arguments.filter(|it| it.0.pointee.is_some_and(|it| it.0 == root)) {
                for callee in call.edges().map(|edge| calls.edges[edge].callee) {
                    if !budgets.outputs[callee].contains(index) {
                        budgets.outputs[callee].insert(index);
                        let (runs, root) = (code[callee].runs.iter(), Root::Pointee(index));
                        let writers = runs.filter_map(|run| call_writing(&run.end, root));
                        passed.extend(writers.map(|it| (it, root)));
                    }
                }
            }
        }
        budgets
    }

    pub(super) fn of_function(&self, function: FunctionId) -> Budget {
        if self.outputs[function] == Parameters::default() { self.usual } else { self.raised }
    }

    pub(super) fn of_run(&self, function: FunctionId, run: usize) -> Budget {
        if self.partly_written[function].contains(run) {
            self.raised
        } else {
            self.of_function(function)
        }
    }
}

/// The runs at which some paths have written a local that is read later, and others have not. Adds
/// to `passed` the calls that may write such a local.
fn find_partly_written<'c>(
    aliasing: &Aliasing,
    function: FunctionId,
    code: &'c Code,
    passed: &mut Vec<(&'c Call, Root)>,
) -> FixedBitSet {
    let frame = &aliasing.memory.frames[function];
    let mut accesses = Vec::new();
    for (run, number) in code.runs.iter().zip(0u32..) {
        for effect in frame.effects_in(run.instructions.clone()) {
            if let Place::Frame(variable) = effect.target.place {
                accesses.push((variable, number, effect.action));
            }
        }
    }
    accesses.sort_by_key(|access| access.0);
    let runs = code.runs.len();
    let (visited, partly_written) = (vec![0; runs], FixedBitSet::with_capacity(runs));
    let mut search = Search { code, visited, visits: 0, partly_written };
    for own in accesses.chunk_by(|a, b| a.0 == b.0) {
        let Owner::Local(_, local) = frame.variables[own[0].0 as usize].owner else { continue };
        let is_named = aliasing.program.functions[function].locals[local].variable.is_some();
        let is_written_at_once = (own[0].1, own[0].2) == (0, Action::Write);
        if is_named && !is_written_at_once && search.visits < MAX_VISITS * runs {
            let root = aliasing.local(function, local);
            passed.extend(search.follow(own, root).into_iter().map(|call| (call, root)));
        }
    }
    search.partly_written
}

impl<'a> Search<'a> {
    /// Searches backwards from a variable's reads. If some path has no write, marks the runs
    /// between the writes and the reads, and returns the calls among those writes. `accesses` are
    /// `(variable, run, action)` triples in instruction order.
    fn follow(&mut self, accesses: &[(u32, u32, Action)], root: Root) -> Vec<&'a Call> {
        let (code, stamp) = (self.code, accesses[0].0 + 1);
        let firsts = accesses.chunk_by(|a, b| a.1 == b.1).map(|run| run[0]);
        let mut stack: Vec<u32> = firsts.filter(|it| it.2 == Action::Read).map(|it| it.1).collect();
        let (mut may_lack_value, mut writers, mut calls) = (false, Vec::new(), Vec::new());
        while let Some(run) = stack.pop() {
            if std::mem::replace(&mut self.visited[run as usize], stamp) == stamp {
                continue;
            }
            self.visits += 1;
            may_lack_value |= run == 0;
            for &before in code.predecessors.of(run as usize) {
                let earlier =
                    accesses[..accesses.partition_point(|it| it.1 <= before)].iter().rev();
                let last = earlier.take_while(|it| it.1 == before).find(|it| it.2 != Action::Read);
                let call = call_writing(&code.runs[before as usize].end, root);
                match last.map(|it| it.2) {
                    Some(Action::Undefine) => may_lack_value = true,
                    Some(_) => {
                        writers.push(before);
                        continue;
                    }
                    None => stack.push(before),
                }
                writers.extend(call.map(|_| before));
                calls.extend(call);
            }
        }
        if !may_lack_value {
            return Vec::new();
        }
        while let Some(run) = writers.pop() {
            for &next in code.successors.of(run as usize) {
                if self.visited[next as usize] == stamp {
                    self.visited[next as usize] = 0;
                    self.partly_written.insert(next as usize);
                    writers.push(next);
                }
            }
        }
        calls
    }
}

fn call_writing(end: &End, root: Root) -> Option<&Call> {
    match end {
        End::Call(call) if call.writes.iter().any(|write| write.root == root) => Some(call),
        _ => None,
    }
}
