//! Separates the dead stores that are habits of careful code, such as a cursor's last increment or
//! a defensive zero, from those that a maintainer would act on. Each habit is recognised as a
//! pattern of instructions in the store's function.

use super::liveness_query::Unread;
use super::store::Store;
use crate::check::function_queries::Code;
use crate::graph::Adjacency;
use crate::memory::{Base, Owner};
use crate::program::{BlockId, Instruction, InstructionId, Op, Operand, Operator, Point};

/// At most this many instructions of an expression are searched for a load of the stored variable.
const MAX_EXPRESSION: usize = 32;

/// A path to program exit counts as error handling only if it has at most this many blocks.
const MAX_FAILURE_BLOCKS: usize = 3;

/// A dead store, with the context needed to classify it.
pub(super) struct Dead<'a> {
    pub store: &'a Store<'a>,
    pub unread: &'a [Unread],
    /// The value is overwritten, in the store's function or a callee, on every path that returns.
    pub is_overwritten_here: bool,
    pub is_dead: &'a dyn Fn(Point) -> bool,
    pub is_reached: &'a dyn Fn(Point) -> bool,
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

    /// Whether a `memset` zeroes an object after its last use, as when erasing a secret.
    pub(super) fn is_wipe(&self) -> bool {
        let (codebase, Unread { object, stack, .. }) = (self.store.code.codebase, &self.unread[0]);
        let is_zero = matches!(self.store.instruction().op, Op::Fill { byte, .. } if codebase.program.integer(byte) == Some(0));
        let was_used = match object.variable(codebase).owner {
            Owner::Local(function, local) if stack.len() > 1 => {
                codebase.code(function).is_some_and(|code| {
                    mentions(&code, Some(Base::Local(local))).any(|id| id < stack[0].instruction)
                })
            }
            _ => self.mentions().any(|id| id < self.store.id),
        };
        is_zero
            && was_used
            && !self.is_touched_later()
            && self.unread.iter().all(|it| !it.is_overwritten)
    }

    /// Whether the store advances a cursor: `*out++ = b`, `n -= k`, `p = p->next`, `p = put(p, b)`.
    fn is_step(&self) -> bool {
        let (code, Some(value)) = (self.store.code, self.store.value()) else { return false };
        let descends =
            |it: &Instruction| !matches!(it.op, Op::Compare { .. } | Op::Allocate { .. });
        let mut parts = code
            .expression(value, descends)
            .take(MAX_EXPRESSION)
            .map(|id| code.op(id))
            .skip_while(|op| matches!(op, Op::Convert { .. }))
            .peekable();
        use Operator::{And, Multiply, Or, Xor};
        !matches!(parts.peek(), Some(Op::Binary { operator: And | Or | Xor | Multiply, .. }))
            && parts
                .any(|op| matches!(*op, Op::Load { address, .. } if self.is_same_place(address)))
    }

    fn is_same_place(&self, address: Operand) -> bool {
        let Store { code, address: own, .. } = *self.store;
        address == own
            || code.exact_base(address).is_some_and(|it| Some(it) == code.exact_base(own))
    }

    /// Whether the assignment's value is also used directly, as in `if ((error = step()) < 0)`.
    fn is_used_in_expression(&self) -> bool {
        matches!(self.store.value(), Some(Operand::Register(it)) if self.store.code.has_several_uses(it))
    }

    /// Whether the value is stored just in case. Zero always counts. Another constant may be an
    /// error code or a setting, so it counts mainly as a placeholder until the real assignment, or
    /// as `-1` in a variable that is not returned. In a declaration, a placeholder need not be a
    /// constant: it may be copied from another variable.
    fn is_defensive(&self) -> bool {
        let (store, program) = (self.store, self.store.code.program);
        match store.instruction().op {
            Op::Fill { .. } => {
                !self.is_wipe() && (self.is_touched_later() || self.unread[0].stack.len() > 1)
            }
            Op::Copy { from, .. } => store.is_constant() || self.is_constant_temporary(from),
            Op::Store { value, .. } if store.is_constant() => {
                let is_plain_local = matches!(store.address, Operand::Local(_))
                    && !self.unread[0].object.is_member(store.code.codebase);
                match program.integer(value) {
                    Some(0) => true,
                    Some(1)
                        if is_plain_local
                            && !self.is_returned()
                            && self.is_also_set_elsewhere(value) =>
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

    /// Whether a live store sets the same flag to the same value, as in repeated blocks of code.
    fn is_also_set_elsewhere(&self, value: Operand) -> bool {
        let code = self.store.code;
        code.function.instructions.iter_enumerated().any(|(id, it)| {
            matches!(it.op, Op::Store { address, value: other, .. } if (address, other) == (self.store.address, value))
                && !(self.is_dead)(code.point(id))
        })
    }

    /// Whether this is the last store of a swap: `t = a, a = b, b = t`.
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

    /// Whether the store gives a local a constant just before the program aborts, as in
    /// `x = 0; assert(false);`. The value is meant for builds in which `assert` is disabled.
    fn precedes_failure(&self) -> bool {
        let code = self.store.code;
        let edges = code.function.edges();
        let is_reached = |block: u32| {
            (self.is_reached)(code.point(code.function.blocks[BlockId::from_raw(block)]))
        };
        let graph = Adjacency::new(
            code.function.blocks.len(),
            edges.iter().copied().filter(|edge| is_reached(edge.1)),
        );
        let after = graph.reachable_from([code.function.block_of(self.store.id).raw()]);
        let is_end = |block: usize| code.function.stops_in(BlockId::new(block));
        let is_touched =
            |id| id > self.store.id && after.contains(code.function.block_of(id).index());
        after.count_ones(..) <= MAX_FAILURE_BLOCKS
            && after.ones().all(|block| is_end(block) || !graph.of(block).is_empty())
            && after.ones().any(is_end)
            && !self.is_wipe()
            && !self.mentions().any(is_touched)
            && matches!(self.store.address, Operand::Local(_))
            && self.store.is_constant()
    }

    /// Whether `address` is a temporary that holds only constants, such as `(struct point){0, 0}`.
    fn is_constant_temporary(&self, address: Operand) -> bool {
        let (code, base) = (self.store.code, self.store.code.base(address));
        let mut pieces = Store::all(code).filter(|it| it.base() == base).peekable();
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
        let mut parts = self.store.code.expression(value, |_| true).enumerate();
        parts.any(|(count, id)| count >= MAX_EXPRESSION / 2 || self.store.code.is_call(id))
    }

    fn is_filled_by_call(&self) -> bool {
        let next = self.mentions().find(|&id| id > self.store.id);
        next.is_some_and(|id| matches!(self.store.code.op(id), Op::Call(_) | Op::Touch { .. }))
    }

    /// Whether the variable's next access is in another block, and the store's block dominates that
    /// block.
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

    /// Whether the store fills an out-parameter that the caller had to pass but does not need.
    fn is_unwanted_output(&self) -> bool {
        let codebase = self.store.code.codebase;
        let is_whole = |unread: &Unread| {
            let Owner::Local(function, local) = unread.object.variable(codebase).owner else {
                return false;
            };
            let owns =
                |it: &&Unread| it.object.variable(codebase).owner == Owner::Local(function, local);
            let members = codebase.memory.frames[function].of_local[local].len();
            !unread.object.is_member(codebase)
                || members > 1 && self.unread.iter().filter(owns).count() == members
        };
        !self.is_overwritten_here
            && !self.is_wipe()
            && self.unread.iter().any(|it| it.stack.len() > 1 && is_whole(it))
    }

    /// Whether the store sets a member for completeness, alongside other members that are read.
    fn completes_struct(&self) -> bool {
        let code = self.store.code;
        let is_live_neighbour = |other: Store| {
            other.base() == self.store.base()
                && !self.is_same_place(other.address)
                && !(self.is_dead)(other.point())
        };
        self.unread.iter().all(|it| it.object.is_member(code.codebase))
            && !self.is_overwritten_here
            && !self.unread.iter().all(|it| it.is_overwritten && it.stack.len() == 1)
            && !self.is_result_of_call()
            && Store::all(code).any(is_live_neighbour)
    }

    /// Whether the store is `s.x = f()`, where `s` is a local that is not later passed or copied.
    fn is_result_of_call(&self) -> bool {
        let code = self.store.code;
        let source = self.store.value().and_then(|it| code.defined_at(it));
        matches!(self.store.base(), Some(Base::Local(_)))
            && source.is_some_and(|id| code.is_call(id))
            && !self.is_passed_later()
    }

    fn is_passed_later(&self) -> bool {
        let code = self.store.code;
        let passes = |id: InstructionId| {
            matches!(code.op(id), Op::Call(_) | Op::Touch { .. } | Op::Copy { .. })
        };
        self.mentions().any(|id| id > self.store.id && passes(id))
    }

    fn is_touched_later(&self) -> bool {
        self.mentions().any(|id| id > self.store.id)
    }

    fn mentions(&self) -> impl Iterator<Item = InstructionId> {
        mentions(self.store.code, self.store.base())
    }
}

/// The instructions that access the object `base` or pass its address on, in source order.
fn mentions(code: &Code, base: Option<Base>) -> impl Iterator<Item = InstructionId> {
    code.function.instructions.indices().filter(move |&here| {
        let (op, mut is_mentioned) = (code.op(here), false);
        op.for_each_operand(|it| is_mentioned |= code.base(it) == base);
        is_mentioned
            && base.is_some()
            && here >= code.function.entry_point()
            && !matches!(op, Op::Offset { .. } | Op::Compare { .. })
    })
}
