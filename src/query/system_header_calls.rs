//! The user's own calls that lead to a write in a system header, so that a report can say
//! "via push_back at plan.cc:88".
//!
//! A search goes up the call graph from the write until it leaves the headers. It follows the
//! written memory through each call's parameters, so `a.swap(b)` is not listed for a write to `c`.

use std::sync::{Arc, Mutex, PoisonError};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::answer::Fact;
use super::assumptions::{Premise, premise_of};
use super::frames::last_part;
use super::path_steps::Via;
use super::source_position::{Position, is_system_path};
use crate::analyses::{Detail, Flow};
use crate::graph::Worklist;
use crate::memory::{Action, Place, Variable};
use crate::program::{FileId, FunctionId, Point};

/// A write that may touch more variables than this is assumed to touch the queried variable.
const MAX_COMPARED: usize = 64;

pub(crate) struct HeaderCalls<'f> {
    flow: &'f Flow,
    is_system: IndexVec<FileId, bool>,
    known: Mutex<FxHashMap<Point, Arc<[Call]>>>,
}

struct Call {
    via: Via,
    /// The user's function that makes the call. `place` is the written memory as named there.
    function: FunctionId,
    place: Place,
}

impl<'f> HeaderCalls<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let files = flow.program.files.iter();
        let is_system = files.map(|file| is_system_path(&file.full_path())).collect();
        Self { flow, is_system, known: Mutex::default() }
    }

    pub(crate) fn is_in_header(&self, fact: &Fact) -> bool {
        let (Detail::Definition(_, Some(point)), program) = (fact.detail, &self.flow.program)
        else {
            return false;
        };
        let location = program.instruction(point).location;
        location.is_some_and(|id| self.is_system[program.locations[id].file])
    }

    /// For a write in a header, the user's calls that may lead to it, in source order.
    pub(crate) fn of(&self, fact: &Fact) -> Vec<Via> {
        let Detail::Definition(_, Some(point)) = fact.detail else { return Vec::new() };
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let calls = Arc::clone(known.entry(point).or_insert_with(|| self.search(point).into()));
        drop(known);
        let reaching = calls.iter().filter(|call| self.may_be(call, fact.name()));
        let mut calls: Vec<Via> = reaching.map(|call| call.via.clone()).collect();
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    fn search(&self, write: Point) -> Vec<Call> {
        let Flow { program, memory, .. } = self.flow;
        // Writes at the same source position share one reaching definition, so start from them all.
        let code = &program.functions[write.function].instructions;
        let effects = memory.frames[write.function].effects.iter().filter(|effect| {
            effect.action == Action::Write
                && code[effect.instruction].location == code[write.instruction].location
        });
        let mut reached: Vec<_> = effects.map(|it| (write, it.target.place)).collect();
        let (mut worklist, mut calls, mut callee) = (Worklist::new([]), Vec::new(), String::new());
        // For each worklist item, the outermost header function so far: `push_back` in the report.
        let mut callees = FxHashMap::default();
        loop {
            for (point @ Point { function, .. }, place) in reached.drain(..) {
                let mut callee = callee.clone();
                let mut frames = Position::of_frames(program, point).peekable();
                while let Some(frame) = frames.next_if(Position::is_in_system_header) {
                    callee = last_part(&frame.function);
                }
                if let Some(call) = frames.next() {
                    calls.push(Call { via: Via { call, callee }, function, place });
                } else {
                    callees.insert((function, place), callee);
                    worklist.push((function, place));
                }
            }
            let Some(node @ (function, place)) = worklist.pop() else { return calls };
            callee.clone_from(&callees[&node]);
            for call in self.flow.calls_of(function) {
                let site = memory.calls.edges[call].site;
                match place {
                    _ if premise_of(program, &memory.calls, call) == Some(Premise::UnknownCode) => {
                    }
                    Place::Frame(it) => {
                        reached.extend(memory.bound_to(call, it).map(|it| (site, it.place)))
                    }
                    Place::Shared(_) => reached.push((site, place)),
                }
            }
        }
    }

    /// Whether the call may write the variable `name`. Unnamed memory such as `*p` may alias it.
    fn may_be(&self, call: &Call, name: &str) -> bool {
        let Flow { program, memory, .. } = self.flow;
        let own_name = |variable: &Variable| Some(memory.name(program, variable)?.to_string());
        match call.place {
            Place::Frame(number) => {
                let frame = &memory.frames[call.function];
                match own_name(&frame.variables[number as usize]) {
                    Some(own) => own == name,
                    None => frame.is_access_path(number),
                }
            }
            Place::Shared(region) => {
                let is_it =
                    |it: u32| own_name(&memory.shared[it as usize]).is_none_or(|it| it == name);
                let variables = &memory.regions[region];
                variables.len() > MAX_COMPARED || variables.iter().any(is_it)
            }
        }
    }
}
