//! The call graph: an edge from each call instruction to each function that it may run.
//!
//! Calls through a pointer with very many targets share a *dispatcher*, a generated function that
//! calls all of those targets. That keeps the number of edges near the number of calls.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::graph::{Adjacency, components};
use crate::program::{
    Call, Function, FunctionId, Instruction, InstructionId, Op, Operand, Point, Program, Timing,
    ValueType, call_at, ids,
};

ids! {
    /// A call instruction together with one function that it may run.
    CallId
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct CallEdge {
    pub site: Point,
    pub callee: FunctionId,
    pub timing: Timing,
}

/// Stub functions that stand for callees whose code is not in the program: `unknown_code` for
/// arbitrary external code, and `library_method` for a function pointer in a library's own data.
#[derive(Clone, Copy)]
pub(crate) struct Outside {
    pub unknown_code: FunctionId,
    pub library_method: FunctionId,
}

#[derive(Default)]
pub(crate) struct FoundCalls {
    /// Pairs of a call instruction and a function that it may call.
    pub edges: Vec<(Point, FunctionId)>,
    /// The targets of each dispatcher. Dispatcher `n` gets the id `program.functions.len() + n`.
    pub dispatchers: Vec<Vec<FunctionId>>,
    pub reached: Vec<FunctionId>,
}

pub(crate) struct CallGraph {
    /// All call edges, sorted by call instruction.
    pub edges: IndexVec<CallId, CallEdge>,
    /// The functions reachable from the program's root function, sorted by id.
    pub functions: Vec<FunctionId>,
    pub dispatchers: Range<usize>,
    /// The functions of which several activations may exist at once.
    pub reentrant: FixedBitSet,
    callers: Adjacency,
    callees: Adjacency,
    first_edge: Vec<u32>,
}

impl CallGraph {
    /// Builds the graph, and adds the dispatchers to the program as functions.
    pub(super) fn new(program: &mut Program, found: &FoundCalls, outside: Outside) -> Self {
        let mut calls = found.edges.clone();
        let mut functions = found.reached.clone();
        let first_dispatcher = program.functions.len();
        for targets in &found.dispatchers {
            let function = program.functions.push(dispatcher());
            let site = Point::new(function, InstructionId::new(0));
            calls.extend(targets.iter().map(|&target| (site, target)));
            functions.push(function);
        }
        calls.sort_unstable();
        calls.dedup();
        drop_implied(&mut calls, outside, first_dispatcher);
        functions.sort_unstable();
        functions.dedup();
        let edge =
            |(site, callee)| CallEdge { site, callee, timing: call_at(program, site).timing };
        let edges: IndexVec<CallId, CallEdge> = calls.into_iter().map(edge).collect();
        let count = program.functions.len();
        let graph = Self {
            reentrant: FixedBitSet::new(),
            callers: Adjacency::new(count, edges.iter().map(|edge| edge.callee.raw()).zip(0..)),
            callees: Adjacency::new(
                count,
                edges.iter().map(|edge| (edge.site.function.raw(), edge.callee.raw())),
            ),
            first_edge: (0..=count)
                .map(|function| {
                    edges.raw.partition_point(|edge| edge.site.function.index() < function) as u32
                })
                .collect(),
            dispatchers: first_dispatcher..count,
            edges,
            functions,
        };
        Self { reentrant: graph.find_reentrant(), ..graph }
    }

    pub(crate) fn calls_of(&self, callee: FunctionId) -> impl Iterator<Item = CallId> + '_ {
        self.callers.of(callee.index()).iter().map(|&id| CallId::from_raw(id))
    }

    /// The function's own calls, in the order of their instructions.
    pub(crate) fn calls_in(
        &self,
        caller: FunctionId,
    ) -> impl Iterator<Item = CallId> + Clone + use<> {
        (self.first_edge[caller.index()]..self.first_edge[caller.index() + 1]).map(CallId::from_raw)
    }

    pub(crate) fn calls_at(&self, site: Point) -> impl Iterator<Item = CallId> + '_ {
        let first = self.edges.raw.partition_point(|edge| edge.site < site);
        (first..self.edges.len())
            .map(CallId::new)
            .take_while(move |&id| self.edges[id].site == site)
    }

    /// The functions that the call may run, with each dispatcher replaced by its targets.
    pub(crate) fn targets_at(&self, site: Point) -> impl Iterator<Item = FunctionId> + '_ {
        self.calls_at(site).map(|call| self.edges[call].callee).flat_map(|callee| {
            let is_dispatcher = self.dispatchers.contains(&callee.index());
            let targets = self.calls_in(callee).take_while(move |_| is_dispatcher);
            targets.map(|call| self.edges[call].callee).chain((!is_dispatcher).then_some(callee))
        })
    }

    /// These functions and all that they call, directly or not.
    pub(crate) fn below(&self, starts: impl Iterator<Item = FunctionId>) -> FixedBitSet {
        self.callees.reachable_from(starts.map(FunctionId::raw))
    }

    /// The *detached* functions: the entry points of threads and signal handlers.
    pub(crate) fn detached(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.edges.iter().filter(|edge| edge.timing == Timing::Detached).map(|edge| edge.callee)
    }

    /// The detached functions that may be signal handlers: they take a number, not a pointer.
    pub(crate) fn signal_handlers<'a>(
        &'a self,
        program: &'a Program,
    ) -> impl Iterator<Item = FunctionId> + 'a {
        self.detached().filter(|&start| {
            let function = &program.functions[start];
            function.parameters.is_empty() || function.registers[0] != ValueType::Pointer
        })
    }

    /// The reachable functions, with callees before callers except within recursion.
    pub(crate) fn callees_first(&self) -> Vec<FunctionId> {
        let rank = components(&self.callees);
        let mut order = self.functions.clone();
        order.sort_by_key(|function| std::cmp::Reverse(rank[function.index()]));
        order
    }

    fn find_reentrant(&self) -> FixedBitSet {
        let rank = components(&self.callees);
        let mut reentrant = self.below(self.detached());
        for edge in &self.edges {
            if rank[edge.site.function.index()] == rank[edge.callee.index()] {
                reentrant.insert(edge.callee.index());
            }
        }
        reentrant
    }
}

impl CallEdge {
    /// The argument for this parameter. `None` if the callee runs as a thread or signal handler,
    /// since the caller's stack frame may be gone by then.
    pub(crate) fn argument(&self, program: &Program, parameter: usize) -> Option<Operand> {
        let call = call_at(program, self.site);
        let repeated = call.arguments.last().filter(|_| call.signature.is_none());
        let argument = call.arguments.get(parameter).or(repeated);
        argument.copied().filter(|_| self.timing != Timing::Detached)
    }
}

/// Drops the edges to `outside.library_method` from calls that also run `outside.unknown_code`,
/// whose effects include those of `library_method`.
fn drop_implied(calls: &mut Vec<(Point, FunctionId)>, outside: Outside, first_dispatcher: usize) {
    let runs_unknown = |site: Point| calls.binary_search(&(site, outside.unknown_code)).is_ok();
    let others = calls.iter().filter(|it| it.1.index() >= first_dispatcher && !runs_unknown(it.0));
    let needed: FxHashSet<FunctionId> = others.map(|it| it.1).collect();
    let is_implied = |&(site, callee): &(Point, FunctionId)| {
        let is_dispatcher = site.function.index() >= first_dispatcher;
        callee == outside.library_method
            && (runs_unknown(site) || is_dispatcher && !needed.contains(&site.function))
    };
    *calls = calls.iter().filter(|call| !is_implied(call)).copied().collect();
}

/// Builds a dispatcher. Its body is one call with no arguments, because points-to analysis has
/// already connected the callers' arguments to the targets' parameters.
fn dispatcher() -> Function {
    let call = Box::new(Call::untyped(Operand::Opaque, &[], Timing::Once));
    let instruction = |op| Instruction { op, result: None, location: None };
    Function {
        symbol: "(indirect call)".to_owned(),
        instructions: index_vec![instruction(Op::Call(call)), instruction(Op::Return(None))],
        blocks: index_vec![InstructionId::new(0)],
        ..Function::default()
    }
}
