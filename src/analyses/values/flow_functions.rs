//! Value flow as the four flow functions of IFDS: normal, call, return and call-to-return. Each
//! maps a location that holds a value to the locations that hold it afterwards. User-defined
//! analyses are built on these functions.

use std::ops::Range;

use super::callsites::Callsite;
use super::facts::Fact;
use super::locations_and_transfers::{Storage, Time, Transfer, TransferKind};
use super::value_flow::ValueFlow;
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId};

impl ValueFlow<'_> {
    /// Normal flow: the locations that hold the value after an ordinary instruction.
    pub(crate) fn after_instruction(
        &self,
        function: FunctionId,
        here: InstructionId,
        fact: Fact,
    ) -> Vec<Fact> {
        self.through(function, Time::of(here)..Time::before(here + 1), vec![fact], |_| true)
    }

    /// The locations that hold the value after the instructions that stand in for a library call.
    pub(crate) fn after_model(&self, site: &Callsite, fact: Fact) -> Vec<Fact> {
        let Range { start, end } = site.instructions;
        let is_own = |it: &Transfer| {
            it.time > Time::before(start) || it.kind == TransferKind::Model(site.callee)
        };
        let mut facts =
            self.through(site.caller, Time::before(start)..Time::of(end), vec![fact], is_own);
        facts.retain(|fact| !fact.storage.is_in_transit());
        facts
    }

    /// Call flow: the locations that hold the value on entry to the callee.
    pub(crate) fn in_callee(&self, call: CallId, fact: Fact) -> Vec<Fact> {
        let edge = self.memory.calls.edges[call];
        let mut facts = self.after_instruction(edge.site.function, edge.site.instruction, fact);
        facts.retain(|fact| matches!(fact.storage, Storage::Argument(_) | Storage::Rest(_)));
        facts = self.through(edge.callee, Time::ENTRY..Time::ENTRY.next(), facts, |_| true);
        facts.retain(|fact| !fact.storage.is_in_transit() || self.is_dispatcher(edge.callee));
        facts.extend(self.enter_call(call, fact, true).names.iter().map(|it| Fact::of(it.storage)));
        facts
    }

    /// Return flow: the caller's locations that hold the callee's value after the return.
    pub(crate) fn in_caller(&self, call: CallId, fact: Fact) -> Vec<Fact> {
        let edge = self.memory.calls.edges[call];
        let (caller, next) = (edge.site.function, edge.site.instruction + 1);
        if fact.storage == Storage::Result {
            let mut facts =
                self.through(caller, Time::before(next)..Time::of(next), vec![fact], |_| true);
            facts.retain(|fact| fact.storage != Storage::Result || self.is_dispatcher(caller));
            return facts;
        }
        let lasts = self.outlasts_frame(edge.callee, fact) && !fact.storage.is_in_transit();
        let names = lasts.then(|| self.leave_call(call, fact, true)).into_iter().flatten();
        names.map(|it| Fact::of(it.storage)).collect()
    }

    /// Call-to-return flow: whether the fact bypasses the callee and holds after the call.
    pub(crate) fn outlasts_call(&self, call: CallId, fact: Fact) -> bool {
        let edge = self.memory.calls.edges[call];
        let result = self.program.instruction(edge.site).result;
        let entering = self.enter_call(call, fact, true);
        let comes_back =
            entering.is_strong && !self.leave_call(call, entering.names[0], true).is_empty();
        !comes_back
            && result.map(Storage::Register) != Some(fact.storage)
            && !fact.storage.is_in_transit()
    }

    /// Propagates the facts along each value-flow edge that lies in `times` and satisfies `counts`.
    fn through(
        &self,
        function: FunctionId,
        times: Range<Time>,
        mut facts: Vec<Fact>,
        counts: impl Fn(&Transfer) -> bool,
    ) -> Vec<Fact> {
        let body = self.body(function);
        for at_once in body.transfers_during(times).chunk_by(|a, b| a.time == b.time) {
            let at_once = || at_once.iter().filter(|it| counts(it));
            let mut new = Vec::new();
            for (transfer, &fact) in
                at_once().flat_map(|it| facts.iter().map(move |fact| (it, fact)))
            {
                let values = body
                    .sources(transfer)
                    .iter()
                    .filter_map(|end| self.enter_transfer(function, fact, end, transfer.size));
                for value in values {
                    let targets = body.targets(transfer).iter();
                    new.extend(targets.filter_map(|end| {
                        self.leave_transfer(function, value, end, transfer.size)
                    }));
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
