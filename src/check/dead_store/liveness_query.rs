//! Uses liveness to decide whether a store is dead, and if so finds the objects that it writes.
//!
//! For a local or a global, liveness just after the store decides. A store through a parameter is
//! traced outwards: `*out = 1` is dead only if it is dead in every caller, through every alias.

use rustc_hash::FxHashMap;

use super::store::Store;
use crate::analyses::{
    Analysis, Exit, ExitKind, FrameWeight, Liveness, NO_EXIT, Parallel, Replay, Solved, Split,
    Splits, Tracker,
};
use crate::check::function_queries::{Code, Codebase};
use crate::check::reported_variable::Object;
use crate::memory::{Base, CallId, Memory, Owner, Place, Target};
use crate::program::{Constant, FunctionId, Operand, Point};
use crate::pushdown::Control;

/// A variable that a dead store writes, and the calls through which the store reaches it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Unread {
    pub object: Object,
    /// The call sites that pass the object down, outermost first, and then the store itself.
    pub stack: Vec<Point>,
    /// The value is overwritten on every path on which the object's function returns.
    pub is_overwritten: bool,
}

/// The memory that the store writes, as one function on the call stack refers to it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Destination {
    /// `None` if it may be memory that the analysis does not model, such as a library's own data.
    place: Option<Place>,
    /// A callee has already overwritten the stored value, so later reads here cannot see it.
    is_overwritten: bool,
}

struct StoreTracker<'a, 'f> {
    liveness: &'a Solved<Liveness<'f>>,
    codebase: &'a Codebase<'a>,
    /// The code that may run in parallel with the store.
    parallel: Parallel,
}

/// The objects that the store may write, sorted. `None` if the stored value may be read.
pub(super) fn unread_objects<'f>(
    liveness: &Solved<Liveness<'f>>,
    replay: &mut Replay<Liveness<'f>>,
    store: &Store,
) -> Option<Vec<Unread>> {
    let Code { codebase, memory, id: function, .. } = *store.code;
    let after = store.code.point(store.id + 1);
    let node = liveness.flow().graph.node_at(after)?;
    let weights = Some(replay.at(node, after)).filter(|it| !it.is_empty())?;
    let mut tracker = StoreTracker { liveness, codebase, parallel: liveness.flow().parallel(node) };
    let places = store.targets().map(|target| tracker.place(function, store.address, target));
    let starts = places.map(|place| Destination { place, is_overwritten: false });
    let is_unread = |&it: &_| !weights.iter().any(|own| tracker.may_be_read(function, it, own));
    let starts = starts.map(|it| Some(it).filter(is_unread)).collect::<Option<_>>()?;
    let (mut unread, mut verdicts) = (Vec::new(), FxHashMap::default());
    for ((owner, stored), stacks) in liveness.outward(&mut tracker, (function, starts), weights)? {
        let (Some(stack), Some(place)) = (stacks.first(), stored.place) else { continue };
        for object in tracker.objects(owner, place) {
            for (_, _, weight) in stack.weights.iter().filter(|it| returns(it.1)) {
                *verdicts.entry(object).or_insert(true) &=
                    stored.is_overwritten || kills(memory, weight, place);
            }
            let stack = liveness.points_of(stack, store.point());
            unread.push(Unread { object, stack, is_overwritten: false });
        }
    }
    unread.sort_unstable();
    unread.dedup_by_key(|it| it.object);
    unread.iter_mut().for_each(|it| it.is_overwritten = verdicts.get(&it.object) == Some(&true));
    (!unread.is_empty()).then_some(unread)
}

impl Tracker for StoreTracker<'_, '_> {
    type Variable = Destination;
    const STACKS_APART: usize = 1;

    fn in_caller(&mut self, call: CallId, inner: &Destination) -> Vec<Destination> {
        let Codebase { program, memory, .. } = *self.codebase;
        let edge = memory.calls.edges[call];
        let Some(Place::Frame(access_path)) = inner.place else { return Vec::new() };
        let Some(index) = self.passing_parameter(edge.callee, access_path) else { return vec![] };
        let (address, targets) =
            (edge.argument(program, index), memory.bound_to(call, access_path));
        let mut places =
            Vec::from_iter(targets.map(|it| self.place(edge.site.function, address?, it)));
        let is_null = matches!(address, Some(Operand::Constant(id)) if program.constants[id] == Constant::Null);
        places.extend((places.is_empty() && !is_null).then_some(None));
        let both =
            |place| [false, true].map(|is_overwritten| Destination { place, is_overwritten });
        places.into_iter().flat_map(both).collect()
    }

    fn cross(
        &self,
        call: CallId,
        [inner, outer]: [&Destination; 2],
        all: &Splits,
    ) -> Option<Splits> {
        let (liveness, memory, place) = (self.liveness, self.codebase.memory, inner.place?);
        let fitting = all.iter().filter(|(_, _, weight)| {
            outer.is_overwritten == (inner.is_overwritten || kills(memory, weight, place))
        });
        let weights = liveness.in_caller(call, fitting, |waiting, above| {
            if outer.is_overwritten { above.clone() } else { liveness.nest(waiting, above) }
        });
        let caller = memory.calls.edges[call].site.function;
        (!weights.iter().any(|it| self.may_be_read(caller, *outer, it))).then_some(weights)
    }
}

impl StoreTracker<'_, '_> {
    fn place(&self, function: FunctionId, address: Operand, target: Target) -> Option<Place> {
        let Codebase { program, memory, .. } = *self.codebase;
        let is_in_global =
            || matches!(memory.base_of(program, function, address), Some(Base::Global(_)));
        (matches!(target.place, Place::Frame(_)) || target.is_whole || is_in_global())
            .then_some(target.place)
    }

    /// The index of the pointer parameter through which callers pass this variable. `None` for a
    /// by-value struct parameter or a returned struct, which are treated as the function's own.
    fn passing_parameter(&self, function: FunctionId, variable: u32) -> Option<usize> {
        let owner = self.codebase.memory.frames[function].variables[variable as usize].owner;
        let Owner::Pointee(_, index) = owner else { return None };
        let parameter = &self.codebase.program.functions[function].parameters[index as usize];
        (!parameter.is_result && parameter.pointee.is_none()).then_some(index as usize)
    }

    /// The variables that `place` denotes. Empty if it is a caller's memory, passed by pointer.
    fn objects(&self, function: FunctionId, place: Place) -> Vec<Object> {
        let global = |number| Object { frame: None, number };
        match place {
            Place::Frame(number) if self.passing_parameter(function, number).is_some() => vec![],
            Place::Frame(number) => vec![Object { frame: Some(function), number }],
            Place::Shared(region) => {
                self.codebase.memory.regions[region].iter().map(global).collect()
            }
        }
    }

    /// Whether `function` may read the stored value. `own` is its liveness weight. True if unsure.
    fn may_be_read(&self, function: FunctionId, to: Destination, own: &FrameWeight<Split>) -> bool {
        let (liveness, memory) = (self.liveness, self.codebase.memory);
        let (frame, Some(place)) = (&memory.frames[function], to.place) else { return true };
        let &(instance, exit_kind, ref weight) = own;
        let survives = || !to.is_overwritten && !kills(memory, weight, place);
        let is_read = match place {
            Place::Frame(number) if weight.frame.generated().contains(number) => true,
            Place::Frame(number) if self.passing_parameter(function, number).is_some() => false,
            // A struct that is returned or passed by value. Returning the value counts as a read.
            Place::Frame(number) if (number as usize) < frame.access_paths.len() => {
                survives() && exit_kind != NO_EXIT
                    || frame.escaped_named_access_paths.contains(&number)
            }
            // If the local's address escapes, even after the store, any thread may read it.
            Place::Frame(number) => liveness.interference(Parallel::All).is_some_and(|threads| {
                let mut escaped = frame.escaped_locals.iter().filter(|it| it.frame == number);
                escaped.any(|it| threads.shared.generated().contains(it.shared))
            }),
            // Of non-local memory, only globals are reported. A heap object has no name, and the
            // liveness of an escaped local here omits the reads in its declaring function.
            Place::Shared(region) => {
                let variables = &memory.regions[region];
                let reads = |weight: &Split| weight.shared.generated().intersects(variables);
                let is_global =
                    |id: u32| matches!(memory.shared[id as usize].owner, Owner::Global(_));
                reads(weight) || !variables.iter().all(is_global) || {
                    let weight = liveness.analysis().with_aliases(function, weight);
                    let context = || liveness.context(instance, exit_kind);
                    reads(&weight)
                        || liveness.interference(self.parallel).is_some_and(reads)
                        || survives()
                            && context().is_some_and(|it| reads(&liveness.nest(it, &weight)))
                }
            }
        };
        is_read || self.objects(function, place).iter().any(|it| it.name(self.codebase).is_none())
    }
}

/// Whether the stored value is overwritten on every path on which the store's function returns.
pub(super) fn is_overwritten_here(liveness: &Solved<Liveness>, store: &Store) -> bool {
    let after = store.code.point(store.id + 1);
    let weights = liveness.flow().instances_at(after).flat_map(|it| liveness.at(it, after));
    let each = weights.filter(|it| returns(it.0)).map(|(_, weight)| {
        store.targets().all(|target| kills(store.code.memory, &weight, target.place))
    });
    each.reduce(|one, other| one && other) == Some(true)
}

fn returns(exit_kind: ExitKind) -> bool {
    exit_kind != NO_EXIT && Exit::of(Control::new(exit_kind)) == Exit::Return
}

fn kills(memory: &Memory, weight: &Split, place: Place) -> bool {
    match place {
        Place::Frame(variable) => weight.frame.killed().contains(variable),
        Place::Shared(region) => memory.regions[region].is_subset(weight.shared.killed()),
    }
}
