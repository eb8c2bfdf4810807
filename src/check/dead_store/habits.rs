//! Tells the dead stores that are habits of careful code from those that a maintainer would act on.

use fixedbitset::FixedBitSet;
use smallvec::{SmallVec, smallvec};

use super::exemptions::Store;
use super::readers::Unread;
use crate::analyses::Flow;
use crate::graph::Adjacency;
use crate::memory::{Base, Owner};
use crate::program::{BlockId, FunctionId, InstructionId, Op, Operand, Operator, Point};

/// How many instructions of an expression are searched for the variable's own value.
const MAX_EXPRESSION: usize = 32;

/// Through how many blocks the way from a store to the end of the program leads, if that is a failure.
const MAX_FAILURE_BLOCKS: usize = 3;

/// A store of which nothing is read.
pub(super) struct Dead<'a> {
    pub store: &'a Store<'a>,
    pub unread: &'a [Unread],
    /// Every path that returns has overwritten it in the store's own function or in a callee.
    pub is_overwritten_here: bool,
    pub is_dead: &'a dyn Fn(Point) -> bool,
}

impl Dead<'_> {
    pub(super) fn is_habit(&self) -> bool {
        self.is_step()
            || self.is_used_in_expression()
            || self.is_defensive()
            || self.is_unwanted_output()
            || self.completes_struct()
            || self.completes_swap()
            || self.precedes_failure()
    }

    /// Whether it zeroes an object that has been used and is not touched again.
    pub(super) fn is_wipe(&self) -> bool {
        let (flow, Unread { object, stack, .. }) = (self.store.flow, &self.unread[0]);
        let is_zero = matches!(self.store.instruction().op, Op::Fill { byte, .. } if flow.program.integer(byte) == Some(0));
        let was_used = match object.variable(flow).owner {
            Owner::Local(function, local) if stack.len() > 1 => {
                mentions(flow, function, Some(Base::Local(local)))
                    .any(|id| id < stack[0].instruction)
            }
            _ => self.mentions().any(|id| id < self.store.id),
        };
        is_zero
            && was_used
            && !self.is_touched_later()
            && self.unread.iter().all(|it| !it.is_overwritten)
    }

    /// `*out++ = b`, `left -= n`, `p = p->next` or `at = put(at, byte)`, after the last piece.
    fn is_step(&self) -> bool {
        let (code, Some(value)) = (self.store.code, self.store.value()) else { return false };
        let mut pending: SmallVec<[Operand; 4]> = smallvec![value];
        let mut is_outermost = true;
        for _ in 0..MAX_EXPRESSION {
            let Some(operand) = pending.pop() else { break };
            let Some(source) = code.definition(operand) else { continue };
            match source.op {
                Op::Load { address, .. } if self.is_same_place(address) => return true,
                Op::Binary {
                    operator: Operator::And | Operator::Or | Operator::Xor | Operator::Multiply,
                    ..
                } if is_outermost => return false,
                Op::Compare { .. } | Op::Allocate { .. } => {}
                ref op => op.for_each_operand(|operand| pending.push(operand)),
            }
            is_outermost &= matches!(source.op, Op::Convert { .. });
        }
        false
    }

    fn is_same_place(&self, address: Operand) -> bool {
        let (memory, code) = (&self.store.flow.memory, self.store.code);
        let place =
            |it| memory.distance_from_base(code.program, code.id, it).filter(|it| it.1.is_some());
        address == self.store.address
            || place(address).is_some_and(|it| Some(it) == place(self.store.address))
    }

    /// `if ((error = step()) < 0)`
    fn is_used_in_expression(&self) -> bool {
        matches!(self.store.value(), Some(Operand::Register(it)) if self.store.code.has_several_uses(it))
    }

    /// Zero anywhere. Another constant may be an error code or a setting, unless it is a variable's
    /// first value for want of a better one, or marks as invalid a variable that is no result. A
    /// declaration may take such a first value from another variable.
    fn is_defensive(&self) -> bool {
        let (store, program) = (self.store, self.store.code.program);
        match store.instruction().op {
            Op::Fill { .. } => {
                !self.is_wipe() && (self.is_touched_later() || self.unread[0].stack.len() > 1)
            }
            Op::Copy { from, .. } => store.is_constant() || self.is_constant_temporary(from),
            Op::Store { value, .. } if store.is_constant() => {
                let is_plain_local = matches!(store.address, Operand::Local(_))
                    && self.unread[0].object.variable(store.flow).leaf.is_none();
                match program.integer(value) {
                    Some(0) => true,
                    Some(1)
                        if is_plain_local && !self.is_returned() && self.has_live_twin(value) =>
                    {
                        true
                    }
                    Some(-1) if !self.is_returned() => true,
                    None if value == Operand::Opaque && is_plain_local => true,
                    _ => is_plain_local && (self.is_filled_by_call() || self.is_placeholder()),
                }
            }
            Op::Store { address: Operand::Local(local), value, .. } => {
                let declared =
                    store.code.function.locals[local].variable.as_ref().map(|it| it.line);
                store.code.location(store.instruction()).is_some_and(|at| Some(at.line) == declared)
                    && !self.has_call(value)
                    && self.is_placeholder()
            }
            _ => false,
        }
    }

    /// Whether a flag is set in the same way elsewhere, as each of a row of sections may do.
    fn has_live_twin(&self, value: Operand) -> bool {
        let code = self.store.code;
        code.function.instructions.iter_enumerated().any(|(id, it)| {
            matches!(it.op, Op::Store { address, value: other, .. } if (address, other) == (self.store.address, value))
                && !(self.is_dead)(code.point(id))
        })
    }

    /// The last store of `t = a, a = b, b = t`.
    fn completes_swap(&self) -> bool {
        let code = self.store.code;
        let source = |value: Operand| match code.definition(value)?.op {
            Op::Load { address, .. } => Some(address),
            _ => None,
        };
        let earlier = code.function.instructions[..self.store.id + 1].iter().rev();
        let mut moves =
            earlier.take_while(|it| !it.op.is_terminator()).filter_map(|it| match it.op {
                Op::Store { address, value, .. } => Some((address, source(value))),
                _ => None,
            });
        let (Some((b, Some(t))), Some((a, from_b)), Some(first)) =
            (moves.next(), moves.next(), moves.next())
        else {
            return false;
        };
        from_b == Some(b) && first == (t, Some(a))
    }

    /// A constant for the builds in which the failed `assert` that follows does not end the program.
    fn precedes_failure(&self) -> bool {
        let (flow, code) = (self.store.flow, self.store.code);
        let edges = code.function.edges();
        let is_reached =
            |block: u32| flow.reaches(code.point(code.function.blocks[BlockId::from_raw(block)]));
        let graph = Adjacency::new(
            code.function.blocks.len(),
            edges.iter().copied().filter(|edge| is_reached(edge.1)),
        );
        let after = graph.reachable_from([code.function.block_of(self.store.id).raw()]);
        let is_end = |block: usize| code.function.stops_in(BlockId::new(block));
        // A longer way is the program's work, and no failure.
        after.count_ones(..) <= MAX_FAILURE_BLOCKS
            && after.ones().all(|block| is_end(block) || !graph.of(block).is_empty())
            && after.ones().any(is_end)
            && !self.is_touched_before_end(&after)
            && matches!(self.store.address, Operand::Local(_))
            && self.store.is_constant()
    }

    fn is_touched_before_end(&self, blocks: &FixedBitSet) -> bool {
        let function = self.store.code.function;
        self.is_wipe()
            || self
                .mentions()
                .any(|id| id > self.store.id && blocks.contains(function.block_of(id).index()))
    }

    /// A compound literal of constants.
    fn is_constant_temporary(&self, address: Operand) -> bool {
        let (flow, code) = (self.store.flow, self.store.code);
        let base = flow.memory.base_of(code.program, code.id, address);
        let all = code.function.instructions.indices().filter_map(|id| Store::new(flow, code, id));
        let mut pieces = all.filter(|it| it.base() == base).peekable();
        matches!(base, Some(Base::Local(local)) if code.function.locals[local].variable.is_none())
            && pieces.peek().is_some()
            && pieces.all(|it| it.is_constant())
    }

    fn is_returned(&self) -> bool {
        let code = self.store.code;
        let is_result = |op: &Op| match *op {
            Op::Return(_) => true,
            Op::Store { address: Operand::Local(local), .. } => {
                code.function.locals[local].variable.is_none()
            }
            _ => false,
        };
        code.function.instructions.iter().any(|it| {
            matches!(it.op, Op::Load { address, .. } if address == self.store.address)
                && it
                    .result
                    .and_then(|it| code.last_use(it))
                    .is_some_and(|user| is_result(&user.op))
        })
    }

    /// Whether the expression has a call, or is too long to tell.
    fn has_call(&self, value: Operand) -> bool {
        let (code, mut pending) = (self.store.code, vec![value]);
        for _ in 0..MAX_EXPRESSION {
            let Some(operand) = pending.pop() else { return false };
            let Some(id) = code.defined_at(operand) else { continue };
            let op = &code.function.instructions[id].op;
            if matches!(op, Op::Call(_)) || code.function.outside_call_at(id).is_some() {
                break;
            }
            op.for_each_operand(|operand| pending.push(operand));
        }
        true
    }

    fn is_filled_by_call(&self) -> bool {
        let next = self.mentions().find(|&id| id > self.store.id);
        next.is_some_and(|id| {
            matches!(self.store.code.function.instructions[id].op, Op::Call(_) | Op::Touch { .. })
        })
    }

    /// Whether the variable's next use is in another block, and every path to that passes the store.
    fn is_placeholder(&self) -> bool {
        let function = self.store.code.function;
        let Some(next) = self.mentions().find(|&id| id > self.store.id) else { return false };
        let (own, next) = (function.block_of(self.store.id).raw(), function.block_of(next));
        let edges = function.edges();
        let around = edges.iter().copied().filter(|edge| edge.0 != own);
        next != own as usize
            && !Adjacency::new(function.blocks.len(), around)
                .reachable_from([0])
                .contains(next.index())
    }

    /// A result that the function leaves in a variable that its caller had to pass.
    fn is_unwanted_output(&self) -> bool {
        let flow = self.store.flow;
        let is_whole = |unread: &Unread| {
            let Owner::Local(function, local) = unread.object.variable(flow).owner else {
                return false;
            };
            let owns =
                |it: &&Unread| it.object.variable(flow).owner == Owner::Local(function, local);
            let members = flow.memory.frames[function].of_local[local].len();
            unread.object.variable(flow).leaf.is_none()
                || members > 1 && self.unread.iter().filter(owns).count() == members
        };
        !self.is_overwritten_here
            && !self.is_wipe()
            && self.unread.iter().any(|it| it.stack.len() > 1 && is_whole(it))
    }

    /// A member that the function does not overwrite, beside others that the function fills in and that are read.
    fn completes_struct(&self) -> bool {
        let Store { flow, code, .. } = *self.store;
        let is_live_neighbour = |other: Store| {
            other.base() == self.store.base()
                && !self.is_same_place(other.address)
                && !(self.is_dead)(code.point(other.id))
        };
        self.unread.iter().all(|it| it.object.variable(flow).leaf.is_some())
            && !self.is_overwritten_here
            && !self.unread.iter().all(|it| it.is_overwritten && it.stack.len() == 1)
            && !self.is_result_of_call()
            && code
                .function
                .instructions
                .indices()
                .filter_map(|id| Store::new(flow, code, id))
                .any(is_live_neighbour)
    }

    /// Into a member of one of the function's own variables.
    fn is_result_of_call(&self) -> bool {
        let code = self.store.code;
        let source = self.store.value().and_then(|it| code.defined_at(it));
        let is_call = |id: InstructionId| {
            matches!(code.function.instructions[id].op, Op::Call(_))
                || code.function.outside_call_at(id).is_some()
        };
        matches!(self.store.base(), Some(Base::Local(_)))
            && source.is_some_and(is_call)
            && !self.is_passed_later()
    }

    fn is_passed_later(&self) -> bool {
        let code = self.store.code;
        let passes = |id: InstructionId| {
            matches!(
                code.function.instructions[id].op,
                Op::Call(_) | Op::Touch { .. } | Op::Copy { .. }
            )
        };
        self.mentions().any(|id| id > self.store.id && passes(id))
    }

    fn is_touched_later(&self) -> bool {
        self.mentions().any(|id| id > self.store.id)
    }

    fn mentions(&self) -> impl Iterator<Item = InstructionId> {
        mentions(self.store.flow, self.store.code.id, self.store.base())
    }
}

/// The instructions that touch the object or pass it on, in the order of the source.
fn mentions(
    flow: &Flow,
    id: FunctionId,
    base: Option<Base>,
) -> impl Iterator<Item = InstructionId> {
    let function = &flow.program.functions[id];
    function.instructions.indices().filter(move |&here| {
        let (op, mut is_it) = (&function.instructions[here].op, false);
        op.for_each_operand(|it| is_it |= flow.memory.base_of(&flow.program, id, it) == base);
        is_it
            && base.is_some()
            && here >= function.entry_point()
            && !matches!(op, Op::Offset { .. } | Op::Compare { .. })
    })
}
