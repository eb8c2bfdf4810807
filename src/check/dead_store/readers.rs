//! Whether what a write leaves in memory can be read, under any name and in any context.

use rustc_hash::FxHashMap;

use super::exemptions::Store;
use crate::algebra::FlowAlgebra;
use crate::analyses::{
    Analysis, Exit, ExitKind, Flow, Liveness, Parallel, Replay, STAYS, Solved, Split,
};
use crate::check::object::Object;
use crate::check::stacks::{Stack, Stacks};
use crate::conditions::InstanceId;
use crate::memory::{Action, Base, Owner, Place, RegionId, Target};
use crate::program::{Constant, FunctionId, Operand, Point};
use crate::pushdown::Control;

/// An object that a write goes to.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Unread {
    pub object: Object,
    /// The calls that pass the object on, and then the write.
    pub stack: Vec<Point>,
    /// Every path on which the object's function returns has overwritten it.
    pub is_overwritten: bool,
}

/// Follows one write outwards, from frame to frame, until it meets the objects that it wrote.
struct Search<'s, 'f> {
    liveness: &'s Solved<Liveness<'f>>,
    flow: &'s Flow,
    /// Who may run beside the write.
    parallel: Parallel,
    stacks: Stacks,
    pending: Vec<Stage>,
    seen: FxHashMap<(InstanceId, u32, ExitKind, bool), Split>,
    /// Each with whether it is overwritten, if the frame returns.
    objects: Vec<(Object, Stack, Option<bool>)>,
}

/// The written memory as one frame sees it.
struct Stage {
    function: FunctionId,
    instance: InstanceId,
    stack: Stack,
    address: Operand,
    target: Target,
    exit_kind: ExitKind,
    /// From the write to where the frame is left, or to where an inner frame is if that has
    /// overwritten it.
    weight: Split,
    is_overwritten: bool,
}

/// The value may be read, or went to memory about which that cannot be ruled out.
struct MayBeRead;

/// The objects that the store may write, ascending, if it is read in none of them.
pub(super) fn unread_objects<'f>(
    liveness: &Solved<Liveness<'f>>,
    replay: &mut Replay<Liveness<'f>>,
    store: &Store,
) -> Option<Vec<Unread>> {
    let (flow, function, after) = (store.flow, store.code.id, store.code.point(store.id + 1));
    let effects = flow.memory.frames[function].effects_in(store.id..after.instruction);
    let targets = effects.iter().filter(|it| it.action == Action::Write).map(|it| it.target);
    let node = flow.graph.node_at(after)?;
    let weights = replay.at(node, after);
    let cases = weights.iter().flat_map(|it| targets.clone().map(move |target| (it, target)));
    if cases.clone().any(|((_, _, weight), target)| is_plainly_read(flow, target, weight)) {
        return None;
    }
    let mut stacks = Stacks::default();
    let stack = stacks.add(store.code.point(store.id), None);
    let stages = cases.map(|(&(instance, exit_kind, ref weight), target)| Stage {
        instance,
        function,
        stack,
        address: store.address,
        target,
        exit_kind,
        weight: weight.clone(),
        is_overwritten: false,
    });
    let search = Search {
        liveness,
        flow,
        parallel: flow.parallel(node),
        stacks,
        pending: stages.collect(),
        seen: FxHashMap::default(),
        objects: Vec::new(),
    };
    search.run().ok().filter(|objects| !objects.is_empty())
}

impl Search<'_, '_> {
    fn run(mut self) -> Result<Vec<Unread>, MayBeRead> {
        while let Some(stage) = self.pending.pop() {
            match stage.target.place {
                Place::Frame(variable) => self.in_frame(variable, stage)?,
                Place::Shared(region) => self.in_shared_memory(region, stage)?,
            }
        }
        let mut verdicts = FxHashMap::default();
        for &(object, _, is_overwritten) in &self.objects {
            is_overwritten.inspect(|&it| *verdicts.entry(object).or_insert(true) &= it);
        }
        let unread = |&(object, stack, _)| Unread {
            object,
            stack: self.stacks.points(stack),
            is_overwritten: verdicts.get(&object) == Some(&true),
        };
        let mut objects: Vec<Unread> = self.objects.iter().map(unread).collect();
        objects.sort_unstable();
        objects.dedup_by_key(|unread| unread.object);
        Ok(objects)
    }

    fn in_frame(&mut self, number: u32, mut stage: Stage) -> Result<(), MayBeRead> {
        let (function, frame) = (stage.function, &self.flow.memory.frames[stage.function]);
        let object = Object { frame: Some(function), number };
        refuse_if(stage.weight.frame.generated().contains(number))?;
        stage.is_overwritten |= stage.weight.frame.killed().contains(number);
        if let Owner::Pointee(_, index) = object.variable(self.flow).owner {
            let parameter = &self.flow.program.functions[function].parameters[index as usize];
            if !parameter.is_result && parameter.pointee.is_none() {
                return self.hand_to_callers(number, index as usize, stage);
            }
            // To return a value is to use it.
            refuse_if(!stage.is_overwritten && stage.exit_kind != STAYS)?;
            refuse_if(frame.escaped_named_access_paths.contains(&number))?;
        } else if let Some(threads) = self.liveness.interference(Parallel::All) {
            // The address may reach a running thread long after the write.
            let mut escaped_locals = frame.escaped_locals.iter().filter(|it| it.frame == number);
            refuse_if(escaped_locals.any(|it| threads.shared.generated().contains(it.shared)))?;
        }
        self.found(object, &stage)
    }

    /// Only globals count: a heap object is no named variable, and the shared name of an escaped
    /// local says nothing of the reads that its own frame makes.
    fn in_shared_memory(&mut self, region: RegionId, mut stage: Stage) -> Result<(), MayBeRead> {
        let (memory, liveness) = (&self.flow.memory, self.liveness);
        let variables = &memory.regions[region];
        // A pointer may also lead to memory that has no variables, such as a library's.
        let base = memory.base_of(&self.flow.program, stage.function, stage.address);
        refuse_if(!stage.target.is_whole && !matches!(base, Some(Base::Global(_))))?;
        let is_global = |id: u32| matches!(memory.shared[id as usize].owner, Owner::Global(_));
        refuse_if(!variables.iter().all(is_global))?;

        let reads = |weight: &Split| weight.shared.generated().intersects(variables);
        let weight = liveness.analysis().settled(stage.function, &stage.weight);
        refuse_if(reads(&weight) || liveness.interference(self.parallel).is_some_and(reads))?;
        stage.is_overwritten |= variables.is_subset(weight.shared.killed());
        if !stage.is_overwritten {
            let context = liveness.context(stage.instance, stage.exit_kind);
            refuse_if(context.is_some_and(|context| reads(&liveness.nest(context, &weight))))?;
        }
        variables.iter().try_for_each(|number| self.found(Object { frame: None, number }, &stage))
    }

    fn hand_to_callers(
        &mut self,
        access_path: u32,
        index: usize,
        stage: Stage,
    ) -> Result<(), MayBeRead> {
        let Stage { instance, stack, exit_kind, weight, is_overwritten, .. } = stage;
        let (flow, analysis) = (self.flow, self.liveness.analysis());
        let mut is_new = false;
        let known = self
            .seen
            .entry((instance, access_path, exit_kind, is_overwritten))
            .or_insert_with(|| {
                is_new = true;
                weight.clone()
            });
        if !analysis.combine(known, &weight) && !is_new {
            return Ok(());
        }
        for invocation in flow.invocations_of(instance) {
            let (call, caller) = (
                flow.graph.invocations[invocation].call,
                flow.graph.invocations[invocation].caller,
            );
            let edge = flow.memory.calls.edges[call];
            let address = edge.argument(&flow.program, index).ok_or(MayBeRead)?;
            let targets = || flow.memory.bound_to(call, access_path);
            refuse_if(targets().next().is_none() && !self.is_null(address))?;
            let inner = analysis.returned(call, &weight);
            for waiting in
                self.liveness.waiting(invocation).iter().filter(|it| it.callee == exit_kind)
            {
                let weight = match is_overwritten {
                    true => inner.clone(),
                    false => self.liveness.nest(waiting.weight, &inner),
                };
                for target in targets() {
                    refuse_if(is_plainly_read(flow, target, &weight))?;
                    self.pending.push(Stage {
                        function: edge.site.function,
                        instance: caller,
                        stack: self.stacks.add(edge.site, Some(stack)),
                        address,
                        target,
                        exit_kind: waiting.own,
                        weight: weight.clone(),
                        is_overwritten,
                    });
                }
            }
        }
        Ok(())
    }

    fn is_null(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Constant(id) if self.flow.program.constants[id] == Constant::Null)
    }

    fn found(&mut self, object: Object, stage: &Stage) -> Result<(), MayBeRead> {
        self.objects.push((
            object,
            stage.stack,
            returns(stage.exit_kind).then_some(stage.is_overwritten),
        ));
        refuse_if(object.name(self.flow).is_none())
    }
}

/// Whether every path on which the store's own function returns overwrites it.
pub(super) fn is_overwritten_here(liveness: &Solved<Liveness>, store: &Store) -> bool {
    let (flow, after) = (store.flow, store.code.point(store.id + 1));
    let effects = flow.memory.frames[store.code.id].effects_in(store.id..after.instruction);
    let weights = flow.instances_at(after).flat_map(|instance| liveness.at(instance, after));
    let each = weights.filter(|it| returns(it.0)).map(|(_, weight)| {
        effects.iter().filter(|it| it.action == Action::Write).all(|it| match it.target.place {
            Place::Frame(variable) => weight.frame.killed().contains(variable),
            Place::Shared(region) => flow.memory.regions[region].is_subset(weight.shared.killed()),
        })
    });
    each.reduce(|one, other| one && other) == Some(true)
}

fn returns(exit_kind: ExitKind) -> bool {
    exit_kind != STAYS && Exit::of(Control::new(exit_kind)) == Exit::Return
}

/// Whether the weight reads the target under that very name, which settles nearly every write.
fn is_plainly_read(flow: &Flow, target: Target, weight: &Split) -> bool {
    match target.place {
        Place::Frame(variable) => weight.frame.generated().contains(variable),
        Place::Shared(region) => weight.shared.generated().intersects(&flow.memory.regions[region]),
    }
}

fn refuse_if(may_be_read: bool) -> Result<(), MayBeRead> {
    if may_be_read { Err(MayBeRead) } else { Ok(()) }
}
