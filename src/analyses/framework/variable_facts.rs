//! What is common to kill/gen analyses whose facts are the variables themselves.

use index_vec::IndexVec;

use super::recent_regions::RecentRegions;
use super::split::{Draft, Split};
use crate::algebra::FactSet;
use crate::analyses::flow::{Flow, Parallel};
use crate::memory::{Action, Binding, CallId, EscapedLocals, Place, Target};
use crate::program::{FunctionId, Point};

pub(crate) struct VariableFacts<'f> {
    pub flow: &'f Flow,
    escaped_locals: IndexVec<FunctionId, EscapedLocals>,
}

impl<'f> VariableFacts<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let escaped_locals =
            flow.memory.frames.iter().map(|frame| EscapedLocals::new(frame.escaped_locals.clone()));
        Self { flow, escaped_locals: escaped_locals.collect() }
    }

    pub(crate) fn zero(&self) -> Split {
        let frames = self.flow.memory.frames.iter().map(|frame| frame.variables.len());
        Split::zero(frames.fold(self.flow.memory.shared.len(), usize::max) as u32)
    }

    /// Generates the place's variables, and the locals of the frame that they expose.
    pub(crate) fn generate(&self, draft: &mut Draft, point: Point, place: Place) {
        match place {
            Place::Frame(variable) => _ = draft.frame.generated.insert(variable),
            Place::Shared(region) => {
                let variables = &self.flow.memory.regions[region];
                draft.shared.generated.union_with(variables);
                self.add_escaped(point, variables, &mut draft.frame.generated);
            }
        }
    }

    /// Kills the place's variables, and the locals of the frame that they are.
    pub(crate) fn kill(&self, draft: &mut Draft, point: Point, place: Place) {
        match place {
            Place::Frame(variable) => {
                draft.frame.killed.insert(variable);
                draft.frame.generated.remove(variable);
            }
            Place::Shared(region) => {
                let (variables, mut locals) = (&self.flow.memory.regions[region], FactSet::new());
                self.add_escaped(point, variables, &mut locals);
                draft.shared.kill(variables);
                draft.frame.kill(&locals);
            }
        }
    }

    /// Binds the callee's access paths. Where two names are one variable, generating wins, which is
    /// safe.
    pub(crate) fn returned(&self, call: CallId, callee: &Split) -> Split {
        let memory = &self.flow.memory;
        let mut draft = Draft::from_shared(callee);
        if !callee.frame.is_identity() {
            let mut added = RecentRegions::default();
            for &Binding { access_path, target: Target { place, is_whole }, .. } in
                memory.bindings(call)
            {
                let (frame, shared) = if callee.frame.generated().contains(access_path) {
                    if !added.is_new(place) {
                        continue;
                    }
                    (&mut draft.frame.generated, &mut draft.shared.generated)
                } else if is_whole && callee.frame.killed().contains(access_path) {
                    (&mut draft.frame.killed, &mut draft.shared.killed)
                } else {
                    continue;
                };
                match place {
                    Place::Frame(variable) => frame.insert(variable),
                    Place::Shared(region) => shared.union_with(&memory.regions[region]),
                };
            }
        }
        let site = memory.calls.edges[call].site;
        self.add_escaped(site, &draft.shared.generated, &mut draft.frame.generated);
        self.add_escaped(site, &draft.shared.killed, &mut draft.frame.killed);
        draft.finish()
    }

    pub(crate) fn settled(&self, function: FunctionId, weight: &Split) -> Split {
        let memory = &self.flow.memory;
        let (frame, generated) = (&memory.frames[function], weight.frame.generated());
        if generated.first_from(0).is_none_or(|first| first as usize >= frame.access_paths.len()) {
            return weight.clone();
        }
        let mut draft = Draft::from_shared(weight);
        let mut added = RecentRegions::default();
        for binding in
            frame.any_caller.iter().filter(|binding| generated.contains(binding.access_path))
        {
            if let Place::Shared(region) = binding.target.place
                && added.is_new(binding.target.place)
            {
                draft.shared.generated.union_with(&memory.regions[region]);
            }
        }
        Split { frame: weight.frame.clone(), ..draft.finish() }
    }

    /// The shared variables that this company may read, or write, in the sight of other threads.
    pub(crate) fn shared_by(&self, parallel: Parallel, action: Action) -> FactSet {
        let memory = &self.flow.memory;
        let regions = self.flow.regions_touched(&self.flow.nodes_of(parallel), action);
        let mut variables = FactSet::new();
        regions.ones().for_each(|region| _ = variables.union_with(&memory.regions[region]));
        variables.subtract(&memory.thread_private);
        variables
    }

    pub(crate) fn escaped(&self, point: Point, interference: &Split) -> Split {
        let mut locals = FactSet::new();
        self.add_escaped(point, interference.shared.generated(), &mut locals);
        Split::generating_in_frame(locals)
    }

    /// Adds the locals that may be among these shared variables at this point.
    pub(crate) fn add_escaped(&self, point: Point, shared: &FactSet, locals: &mut FactSet) {
        let escaped_locals = &self.escaped_locals[point.function];
        if !escaped_locals.is_empty() {
            escaped_locals.add_implied(
                shared,
                self.flow.memory.frames[point.function].rank(point.instruction),
                locals,
            );
        }
    }
}
