//! Reads that the calling context itself may rule out.
//!
//! A caller that fills in part of a struct often says with a tag, or a flag of another object,
//! which part that is. Conditions follow that only within their budget, so a callee's read of a member
//! behind such a test is only a maybe. So is a read behind a call that may go elsewhere.

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::owners::Unwritten;
use crate::analyses::Flow;
use crate::check::code::{Code, Codebase};
use crate::memory::Base;
use crate::program::{BlockId, FunctionId, Instruction, Op, Operand, Point};

pub(super) struct Guards<'a> {
    flow: &'a Flow,
    codebase: &'a Codebase<'a>,
    /// For some functions, the blocks that end by testing the caller's memory.
    tests: FxHashMap<FunctionId, FixedBitSet>,
}

impl<'a> Guards<'a> {
    pub(super) fn new(flow: &'a Flow, codebase: &'a Codebase<'a>) -> Self {
        Self { flow, codebase, tests: FxHashMap::default() }
    }

    pub(super) fn may_prevent(&mut self, read: &Unwritten) -> bool {
        let (flow, calls) = (self.flow, &read.stack[..read.stack.len() - 1]);
        let is_member = read.object.variable(flow).leaf.is_some();
        calls.iter().any(|&site| flow.memory.calls.calls_at(site).nth(1).is_some())
            || is_member && read.stack[1..].iter().any(|&point| self.is_behind_test(point))
    }

    /// Whether a test on the way to the point has an outcome that leads past it. Blocks are in
    /// source order, so leaving out the jumps backwards looks at one round of each loop.
    fn is_behind_test(&mut self, point: Point) -> bool {
        let Some(code) = self.codebase.code(point.function) else { return false };
        let function = code.function;
        let tests = self.tests.entry(code.id).or_insert_with(|| find_tests(self.flow, &code));
        let own = function.blocks.raw.partition_point(|&start| start <= point.instruction) - 1;
        let mut leads_there = FixedBitSet::with_capacity(function.blocks.len());
        leads_there.insert(own);
        (0..own).rev().any(|block| {
            let last =
                |block: BlockId| &function.instructions[function.block_range(block).end - 1].op;
            let targets = last(BlockId::new(block)).targets();
            let is_on_way = |next: &BlockId| *next > block && leads_there.contains(next.index());
            // A failed assertion is no way past.
            let leads_past = |next: &BlockId| !is_on_way(next) && !matches!(last(*next), Op::Stop);
            let (some, not_all) = (targets.iter().any(is_on_way), targets.iter().any(leads_past));
            leads_there.set(block, some);
            some && not_all && tests.contains(block)
        })
    }
}

/// The blocks whose way out depends on what a parameter points to, perhaps by way of locals.
fn find_tests(flow: &Flow, code: &Code) -> FixedBitSet {
    let function = code.function;
    let is_callers = |address: Operand| {
        matches!(flow.memory.base_of(code.program, code.id, address), Some(Base::Parameter(_)))
    };
    // Registers stand for their values, and locals for their contents.
    let mut derived = FxHashSet::<Operand>::default();
    loop {
        let before = derived.len();
        for instruction in &function.instructions {
            let mut is_derived = match &instruction.op {
                Op::Load { address, .. } => is_callers(*address),
                Op::Call(call) => call.arguments.iter().copied().any(is_callers),
                _ => false,
            };
            instruction.op.for_each_operand(|operand| is_derived |= derived.contains(&operand));
            let target = match instruction.op {
                Op::Store { address: local @ Operand::Local(_), .. } => Some(local),
                _ => instruction.result.map(Operand::Register),
            };
            derived.extend(target.filter(|_| is_derived));
        }
        if derived.len() == before {
            break;
        }
    }
    let is_test = |&block: &BlockId| {
        let condition = match &function.instructions.raw[function.block_range(block)] {
            [.., Instruction { op: Op::Branch { condition, .. }, .. }] => Some(*condition),
            [.., Instruction { op: Op::Switch(switch), .. }] => Some(switch.selector),
            _ => None,
        };
        condition.is_some_and(|condition| derived.contains(&condition))
    };
    let mut tests = FixedBitSet::with_capacity(function.blocks.len());
    tests.extend(function.blocks.indices().filter(is_test).map(BlockId::index));
    tests
}
