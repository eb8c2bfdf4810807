//! Taking a value forwards through one instruction or one call, for analyses that visit each of them.

use std::ops::Range;

use super::Values;
use super::callsites::Callsite;
use super::facts::Fact;
use super::storage::{Movement, Storage, Time, Transfer};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId};

impl Values<'_> {
    /// Where the value is after an instruction of the program's own.
    pub(crate) fn after_instruction(
        &self,
        function: FunctionId,
        here: InstructionId,
        fact: Fact,
    ) -> Vec<Fact> {
        self.through(function, Time::of(here)..Time::before(here + 1), vec![fact], |_| true)
    }

    /// The same after a call of a function without a body.
    pub(crate) fn after_model(&self, site: &Callsite, fact: Fact) -> Vec<Fact> {
        let Range { start, end } = site.instructions;
        let is_own = |it: &Transfer| {
            it.time > Time::before(start) || it.movement == Movement::Model(site.callee)
        };
        let mut facts =
            self.through(site.caller, Time::before(start)..Time::of(end), vec![fact], is_own);
        facts.retain(|fact| !fact.storage.is_in_transit());
        facts
    }

    /// Where the value is once the callee's parameters have their values.
    pub(crate) fn in_callee(&self, call: CallId, fact: Fact) -> Vec<Fact> {
        let edge = self.flow.memory.calls.edges[call];
        let mut facts = self.after_instruction(edge.site.function, edge.site.instruction, fact);
        facts.retain(|fact| matches!(fact.storage, Storage::Argument(_) | Storage::Rest(_)));
        facts = self.through(edge.callee, Time::ENTRY..Time::ENTRY.next(), facts, |_| true);
        facts.retain(|fact| !fact.storage.is_in_transit() || self.is_dispatcher(edge.callee));
        facts.extend(self.enter(call, fact, true).names.iter().map(|it| Fact::of(it.storage)));
        facts
    }

    /// Where a value of the callee's is once that has returned.
    pub(crate) fn in_caller(&self, call: CallId, fact: Fact) -> Vec<Fact> {
        let edge = self.flow.memory.calls.edges[call];
        let (caller, next) = (edge.site.function, edge.site.instruction + 1);
        if fact.storage == Storage::Result {
            let mut facts =
                self.through(caller, Time::before(next)..Time::of(next), vec![fact], |_| true);
            facts.retain(|fact| fact.storage != Storage::Result || self.is_dispatcher(caller));
            return facts;
        }
        let lasts = self.outlasts_frame(edge.callee, fact) && !fact.storage.is_in_transit();
        let names = lasts.then(|| self.leave(call, fact, true)).into_iter().flatten();
        names.map(|it| Fact::of(it.storage)).collect()
    }

    /// Whether the caller's value is still where it was, whatever the callee does.
    pub(crate) fn outlasts_call(&self, call: CallId, fact: Fact) -> bool {
        let edge = self.flow.memory.calls.edges[call];
        let result = self.flow.program.functions[edge.site.function].instructions
            [edge.site.instruction]
            .result;
        let entering = self.enter(call, fact, true);
        let comes_back =
            entering.is_handed_over && !self.leave(call, entering.names[0], true).is_empty();
        !comes_back
            && result.map(Storage::Register) != Some(fact.storage)
            && !fact.storage.is_in_transit()
    }

    fn through(
        &self,
        function: FunctionId,
        times: Range<Time>,
        mut facts: Vec<Fact>,
        counts: impl Fn(&Transfer) -> bool,
    ) -> Vec<Fact> {
        let body = self.body(function);
        let Range { start, end } = body.during(times);
        for at_once in
            body.transfers[start as usize..end as usize].chunk_by(|a, b| a.time == b.time)
        {
            let at_once = || at_once.iter().filter(|it| counts(it));
            let mut new = Vec::new();
            for (transfer, &fact) in
                at_once().flat_map(|it| facts.iter().map(move |fact| (it, fact)))
            {
                let values = body
                    .sources(transfer)
                    .iter()
                    .filter_map(|end| self.arrive(function, fact, end, transfer.size));
                for value in values {
                    let targets = body.targets(transfer).iter();
                    new.extend(
                        targets.filter_map(|end| self.depart(function, value, end, transfer.size)),
                    );
                }
            }
            facts.retain(|&fact| !at_once().any(|it| Self::overwrites(body.targets(it), fact)));
            facts.extend(new.iter().map(|it| Fact::of(it.storage)));
            facts.sort_unstable_by_key(|fact| fact.storage);
            facts.dedup();
        }
        facts
    }
}
