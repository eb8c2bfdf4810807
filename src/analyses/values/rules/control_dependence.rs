//! The rules for control dependence (`--control`). Backward rules lead from a block to the branches
//! that decide whether it runs. Forward rules lead from a branch to the blocks that it controls.

use super::{Rules, Site};
use crate::analyses::values::control_dependence::{dependences, last_of};
use crate::analyses::values::facts::Fact;
use crate::analyses::values::locations_and_transfers::{Storage, Time, TransferKind};
use crate::analyses::values::supergraph::Supergraph;
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::program::{BlockId, FunctionId, InstructionId, Op, Point};
use crate::pushdown::State;

/// The dataflow fact that the tracked value is control-dependent on the current code.
const CONTROL: Fact = Fact::of(Storage::Control);

impl<'v> Rules<'v> {
    /// Backwards: adds rules to the branches that decide whether a block runs, both in the block's
    /// function and in its callers.
    pub(super) fn deciding(&mut self, instance: InstanceId, block: BlockId) {
        let flow = self.values.flow;
        let function = flow.graph.instances[instance].function;
        for &branch in self.dependences(function).of(block.index()) {
            let last = last_of(&flow.program.functions[function], BlockId::from_raw(branch));
            self.branches_at(instance, last, None);
        }
        self.reach_boundary(function, CONTROL, Supergraph::entry(flow, instance));
    }

    /// Backwards: adds a rule to follow a branch's condition or an indirect call's target.
    pub(super) fn branches_at(
        &mut self,
        instance: InstanceId,
        here: InstructionId,
        below: Option<State>,
    ) {
        let body = self.values.body(self.values.graph.instances[instance].function);
        let is_branch = |&id: &u32| body.transfers[id as usize].kind == TransferKind::Branch;
        for id in body.during(Time::of(here)..Time::before(here + 1)).filter(is_branch) {
            for symbol in self.copies(instance, here) {
                self.go(CONTROL, Site::Step(symbol, id), below);
            }
        }
    }

    /// Forwards: adds rules to the code that is control-dependent on a branch or an indirect call.
    pub(super) fn decided_by(&mut self, instance: InstanceId, branch: InstructionId) {
        let function = self.values.graph.instances[instance].function;
        let code = &self.values.program.functions[function];
        if let Op::Call(_) = code.instructions[branch].op {
            return self.callees_of(instance, branch);
        }
        for &block in self.dependences(function).of(code.block_of(branch).index()) {
            self.swap(CONTROL, Site::Block(instance, BlockId::from_raw(block)));
        }
    }

    /// Forwards: adds rules to every value that a block computes, and to its successors' phis.
    pub(super) fn all_of(&mut self, instance: InstanceId, block: BlockId) {
        let function = self.values.graph.instances[instance].function;
        let (body, code) = (self.values.body(function), &self.values.program.functions[function]);
        let is_phi = |&here: &usize| matches!(code.instructions[here].op, Op::Phi(_));
        let next = code.instructions[last_of(code, block)].op.targets().iter();
        let phis = next.flat_map(|&next| code.block_range(next).take_while(is_phi));
        for here in code.block_range(block).chain(phis).map(InstructionId::new) {
            for id in body.during(Time::before(here)..Time::before(here + 1)) {
                let transfer = &body.transfers[id as usize];
                let has_value =
                    !body.targets(transfer).is_empty() && !body.sources(transfer).is_empty();
                if has_value && transfer.kind != TransferKind::Create {
                    for symbol in self.copies(instance, here) {
                        self.swap(CONTROL, Site::Step(symbol, id));
                    }
                }
            }
            if let Op::Call(_) = code.instructions[here].op {
                self.callees_of(instance, here);
            }
        }
        // If a call is control-dependent, so is the whole callee: its entry leads to every block.
        for other in code.blocks.indices().filter(|_| block.index() == 0) {
            self.swap(CONTROL, Site::Block(instance, other));
        }
    }

    fn callees_of(&mut self, instance: InstanceId, instruction: InstructionId) {
        let flow = self.values.flow;
        let site = Point::new(flow.graph.instances[instance].function, instruction);
        for id in flow.memory.calls.calls_at(site).flat_map(|call| flow.invocations_by(call)) {
            let invocation = &flow.graph.invocations[id];
            for edge in self.graph.edges_of(id).filter(|_| invocation.caller == instance) {
                let entry = Site::Block(invocation.callee, BlockId::new(0));
                self.push(CONTROL, entry, Site::Waiting(edge, None));
            }
        }
    }

    fn dependences(&self, function: FunctionId) -> &'v Adjacency {
        let find = || dependences(&self.values.program.functions[function], self.is_forward);
        self.values.dependences[usize::from(self.is_forward)][function].get_or_init(find)
    }
}
