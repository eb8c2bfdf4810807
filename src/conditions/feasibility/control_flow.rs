//! Symbolically executes control transfers: lists the choices that a state has at a branch, call or
//! return, and applies one. A call is entered only if it matters to the *query* (can one given
//! variable be read uninitialized?), and is otherwise stepped over.

use smallvec::{SmallVec, smallvec};

use super::data_dependences::Imprecision;
use super::executor::{Executor, Halt};
use super::query::Reads;
use super::symbolic_state::{CauseId, Content, Frame, Object, State, Value};
use crate::conditions::abstract_value::{Numbers, ones};
use crate::conditions::aliasing::ALL_BYTES;
use crate::memory::{CallId, Place};
use crate::program::{BlockId, Call, Op, Operand, Point, Timing, ValueType, call_at};

const MAX_DEPTH: usize = 24;
/// An indirect call with more targets than this is entered only if the function pointer is known.
const MAX_TARGETS: usize = 8;
/// A callee of at most this many instructions is entered even if it only might affect the query.
const SMALL_FUNCTION: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    Jump(BlockId),
    Enter(CallId),
    /// Continues past a call without entering it, and forgets whatever the callee may write.
    StepOver,
    Return,
    /// An exception is thrown here and caught in the frame at this call depth.
    Throw(u8),
}

pub(super) type Choices = SmallVec<[Choice; 2]>;

impl Executor<'_> {
    /// The ways in which execution can continue from the current branch, call or return.
    pub(super) fn choices(&mut self, state: &State) -> Choices {
        match &self.instruction(state.point()).op {
            Op::Return(_) if state.depth() > 0 => smallvec![Choice::Return],
            Op::Call(call) => self.choices_at_call(state, call),
            Op::Unwind { .. } => [Choice::StepOver].into_iter().chain(self.throw(state)).collect(),
            op => {
                let taken = match (op, self.selector(state).content) {
                    (Op::Switch(switch), selector @ Content::Number(..)) => {
                        let case =
                            switch.cases.iter().find(|case| Some(case.0) == selector.signed());
                        std::slice::from_ref(case.map_or(&switch.default, |case| &case.1))
                    }
                    (Op::Branch { targets, .. }, Content::Number(holds, _)) => {
                        std::slice::from_ref(&targets[usize::from(holds == 0)])
                    }
                    _ => op.targets(),
                };
                let useful =
                    taken.iter().copied().filter(|&it| self.is_useful(state, state.depth(), it));
                useful.map(Choice::Jump).collect()
            }
        }
    }

    pub(super) fn take(&mut self, state: &mut State, choice: Choice) -> Result<(), Halt> {
        let point = state.point();
        match (choice, &self.instruction(point).op) {
            (Choice::Jump(block), op) => {
                let selector = self.selector(state).content;
                if let Some(values) = self.values_for(op, block, selector)
                    && let Some(term) = self.term(selector)
                    && !self.assume(state, term, &values)
                {
                    return Err(Halt::Contradiction);
                }
                self.jump(state, block);
            }
            (Choice::Enter(edge), Op::Call(call)) => self.enter(state, call, edge)?,
            (Choice::Return, &Op::Return(result)) => {
                let value = result.map_or(Value::UNKNOWN, |it| self.operand(state, it));
                self.leave(state);
                let is_gone = matches!(value.content, Content::Address(Object::Local(depth, _), _) if depth > state.depth());
                let register = self.instruction(state.point()).result.filter(|_| !is_gone);
                register.inspect(|&register| state.set_register(register, value));
                return self.go_on(state);
            }
            (Choice::Throw(depth), op) => {
                if let Op::Call(call) = op {
                    self.step_over(state, call)?;
                }
                while state.depth() > depth {
                    self.leave(state);
                }
                self.jump(state, self.landing(state.point()).ok_or(Halt::End)?);
            }
            (_, op) => {
                if let Op::Call(call) = op {
                    self.step_over(state, call)?;
                }
                return self.go_on(state);
            }
        }
        Ok(())
    }

    /// The value that decides where control goes: a branch condition, or a function pointer.
    pub(super) fn selector(&mut self, state: &State) -> Value {
        let value = match &self.instruction(state.point()).op {
            Op::Branch { condition, targets: [yes, no] } if yes != no => {
                self.operand(state, *condition)
            }
            Op::Switch(switch) => self.operand(state, switch.selector),
            Op::Call(call) => self.operand(state, call.callee),
            _ => Value::UNKNOWN,
        };
        Value { content: self.simplified(state, value.content), ..value }
    }

    /// The values of the branch or switch condition `selector` for which `op` jumps to `block`.
    fn values_for(&self, op: &Op, block: BlockId, selector: Content) -> Option<Numbers> {
        let bits = match selector {
            Content::Number(_, bits @ ..=u64::BITS) => bits,
            Content::Term(term) => self.terms[term].bits,
            _ => return None,
        };
        let Op::Switch(switch) = op else {
            let zero = Numbers::one(0, bits);
            return Some(if op.targets()[0] == block { zero.complement() } else { zero });
        };
        let is_default = block == switch.default;
        let cases = switch.cases.iter().filter(|case| (case.1 == block) != is_default);
        let listed =
            Numbers::new(bits, cases.map(|it| it.0 as u64 & ones(bits)).map(|it| (it, it)));
        Some(if is_default { listed.complement() } else { listed })
    }

    /// Whether `block`, in the frame at `depth`, is reachable and may lead to a queried read.
    pub(super) fn is_useful(&self, state: &State, depth: u8, block: BlockId) -> bool {
        let function = state.frames[usize::from(depth)].point.function;
        // A copy of the uninitialized value may be used in any block, so none can be pruned.
        let is_copied = state.unwritten.iter().any(|it| it.0 != self.subject);
        (depth > 0
            || is_copied
            || self.useful_blocks[usize::from(state.is_created)].contains(block.index()))
            && self
                .context
                .oracle
                .reaches(Point::new(function, self.program.functions[function].blocks[block]))
    }

    fn jump(&mut self, state: &mut State, block: BlockId) {
        let point = state.point();
        let (function, long_lived) =
            (self.function(point), self.context.long_lived(point.function));
        let from = function.block_of(point.instruction);
        let code = function.instructions.raw[function.block_range(block)].iter();
        let phis = code.map_while(|it| {
            if let Op::Phi(sources) = &it.op { Some((it.result?, sources)) } else { None }
        });
        let incoming = phis.map(|(phi, sources)| {
            let source = sources.iter().find(|source| source.0 == from);
            (phi, source.map_or(Value::UNKNOWN, |source| self.operand(state, source.1)))
        });
        let incoming: SmallVec<[_; 2]> = incoming.collect();
        let frame = state.top_mut();
        frame.registers.retain(|it| long_lived.contains(it.0.index()));
        frame.point.instruction = function.blocks[block];
        incoming.into_iter().for_each(|(phi, value)| state.set_register(phi, value));
    }

    fn go_on(&self, state: &mut State) -> Result<(), Halt> {
        state.top_mut().point.instruction += 1;
        if self.context.oracle.reaches(state.point()) { Ok(()) } else { Err(Halt::End) }
    }

    fn landing(&self, point: Point) -> Option<BlockId> {
        match self.instruction(point).op {
            Op::Call(ref call) => call.landing,
            Op::Unwind { landing } => landing,
            _ => None,
        }
    }

    /// The choice of throwing from the current instruction, if the handler can lead to a read.
    fn throw(&self, state: &State) -> Option<Choice> {
        for (depth, frame) in state.frames.iter().enumerate().rev() {
            if let Some(block) = self.landing(frame.point) {
                return self
                    .is_useful(state, depth as u8, block)
                    .then_some(Choice::Throw(depth as u8));
            }
            if self.function(frame.point).attributes.never_unwinds {
                break;
            }
        }
        None
    }

    fn choices_at_call(&mut self, state: &State, call: &Call) -> Choices {
        let mut edges = self.edges(state.point());
        if let Content::Function(known) = self.selector(state).content
            && let Some(&only) =
                edges.iter().find(|&&it| self.memory.calls.edges[it].callee == known)
        {
            edges = smallvec![only];
        }
        if (1..=MAX_TARGETS).contains(&edges.len())
            && edges.iter().any(|&edge| self.is_worth_entering(state, call, edge))
            && edges.iter().all(|&edge| self.can_enter(state, edge))
        {
            return edges.into_iter().map(Choice::Enter).collect();
        }
        let may_throw = || edges.iter().any(|&edge| self.context.oracle.may_throw(edge));
        let throw = self.throw(state).filter(|_| !call.never_unwinds && may_throw());
        [Choice::StepOver].into_iter().chain(throw).collect()
    }

    pub(super) fn edges(&self, site: Point) -> SmallVec<[CallId; 2]> {
        self.memory.calls.calls_at(site).filter(|&it| self.context.oracle.happens(it)).collect()
    }

    fn can_enter(&self, state: &State, call: CallId) -> bool {
        let edge = self.memory.calls.edges[call];
        edge.timing == Timing::Once
            && !self.program.is_synthetic(edge.callee)
            // Varargs are not modelled, yet they often determine what the callee writes.
            && (!self.program.functions[edge.callee].is_variadic
                || !self.writes_by_name(state, call)
                || self.is_on_read_stack(state, state.frames.len()))
            && call_at(self.program, edge.site).signature.is_some()
            && state.frames.len() < MAX_DEPTH
            && state.stack().filter(|it| it.function == edge.callee).nth(1).is_none()
    }

    fn is_worth_entering(&self, state: &State, call: &Call, edge: CallId) -> bool {
        let (point, id) = (state.point(), self.memory.calls.edges[edge].callee);
        let (callee, depth) = (&self.program.functions[id], state.frames.len());
        let is_small = callee.instructions.len() <= SMALL_FUNCTION;
        if state.stack().any(|it| self.entered.contains(&it) && (is_small || it == point))
            || self.is_on_read_stack(state, depth)
        {
            return true;
        }
        let arguments = || call.arguments.iter().map(|&it| self.operand(state, it).content);
        let is_wanted = |object| object == self.subject || state.lacks_values(object);
        if !arguments().any(|it| it == Content::Undefined || self.leads_to(state, it, is_wanted)) {
            return false;
        }
        let access_paths = &self.memory.frames[id].access_paths;
        let uses =
            || self.aliases_in_callee(state, edge).into_iter().map(|it| access_paths[it as usize]);
        match self.question.reads {
            Reads::OfCopies => true,
            Reads::OfElements { .. } if uses().any(|it| it.is_read) => true,
            _ if uses().any(|it| it.is_written) => true,
            _ if self.question.shared.is_empty() => self.returns_pointer_into_argument(point),
            _ => is_small || self.context.aliasing.may_write(point, &self.question.shared),
        }
    }

    fn returns_pointer_into_argument(&self, site: Point) -> bool {
        let result = self.instruction(site).result;
        result.is_some_and(|it| {
            self.function(site).registers[it] == ValueType::Pointer
                && self.memory.base_of(self.program, site.function, Operand::Register(it)).is_some()
        })
    }

    fn writes_by_name(&self, state: &State, call: CallId) -> bool {
        let access_paths = &self.memory.frames[self.memory.calls.edges[call].callee].access_paths;
        self.aliases_in_callee(state, call).iter().any(|&it| access_paths[it as usize].is_written)
    }

    /// The callee's parameter access paths, such as `p->x`, that denote the queried variable.
    fn aliases_in_callee(&self, state: &State, call: CallId) -> SmallVec<[u32; 2]> {
        let edge = self.memory.calls.edges[call];
        let is_given = |access_path: u32| {
            let index = self.memory.frames[edge.callee].variables[access_path as usize].parameter();
            let argument =
                edge.argument(self.program, index).map(|it| self.operand(state, it).content);
            matches!(argument, Some(Content::Address(object, _)) if object == self.subject)
        };
        let bound = self.memory.bindings(call).iter().filter(|it| match it.target.place {
            Place::Frame(variable) => state.top().aliases.contains(&variable),
            Place::Shared(region) => {
                self.memory.regions[region].intersects(&self.question.shared)
                    && is_given(it.access_path)
            }
        });
        bound.map(|binding| binding.access_path).collect()
    }

    fn enter(&mut self, state: &mut State, call: &Call, edge: CallId) -> Result<(), Halt> {
        let function = self.memory.calls.edges[edge].callee;
        let is_other = |known| known != function && self.edges(state.point()).len() > 1;
        if matches!(self.operand(state, call.callee).content, Content::Function(it) if is_other(it))
        {
            return Err(Halt::Contradiction);
        }
        let named = self.program.functions[function].parameters.len();
        for &further in call.arguments.iter().skip(named) {
            self.let_escape(state, self.operand(state, further).content);
        }
        let arguments = call.arguments.iter().take(named).enumerate();
        let frame = Frame {
            point: Point::new(function, 0.into()),
            call: Some(edge),
            registers: arguments
                .map(|(index, &it)| (index.into(), self.operand(state, it)))
                .collect(),
            aliases: self.aliases_in_callee(state, edge),
        };
        state.frames.push(frame);
        Ok(())
    }

    fn leave(&mut self, state: &mut State) {
        let depth = state.depth();
        let is_own = |object| matches!(object, Object::Local(own, _) if own == depth);
        let points_to_own =
            |content| matches!(content, Content::Address(object, _) if is_own(object));
        state.cells.retain(|cell| !is_own(cell.object) && !points_to_own(cell.part.content));
        state.unwritten.retain(|it| !is_own(it.0));
        if let Some(history) = &mut self.history {
            history.clobbers.retain(|&object, _| !is_own(object));
        }
        state.frames.pop();
    }

    fn step_over(&mut self, state: &mut State, call: &Call) -> Result<(), Halt> {
        let (point, edges) = (state.point(), self.edges(state.point()));
        let mut has_pointer = false;
        for &argument in &call.arguments {
            let content = self.operand(state, argument).content;
            self.let_escape(state, content);
            self.note_write(content.pointee().map(|it| it.0));
            has_pointer |= matches!(argument, Operand::Register(it) if self.function(point).registers[it] == ValueType::Pointer);
            if let Content::Address(object, _) = content
                && object != self.subject
            {
                state.unwritten.retain(|it| it.0 != object);
            }
        }
        if state.is_created
            && (edges.iter().any(|&edge| self.writes_by_name(state, edge))
                || self.may_write_escaped(state))
        {
            return Err(Halt::Unknown);
        }
        let cause = self.cause(
            point,
            [CauseId::NONE; 2],
            Imprecision::UNKNOWN_MEMORY.only_if(has_pointer && state.depth() > 0),
        );
        edges.iter().for_each(|&edge| self.forget_outputs(state, edge, cause));
        let unbound = self.unbound_pointees(state, call, &edges);
        self.forget_shared(state, point, |object| {
            matches!(object, Object::Global(_)) || unbound.contains(&object)
        });
        if let Some(result) = self.instruction(point).result {
            let content = match self.returns_pointer_into_argument(point) {
                true => self.opaque_result(state, &self.instruction(point).op).content,
                false => Content::Unknown,
            };
            state.set_register(result, Value { content, cause });
        }
        Ok(())
    }

    /// The objects passed to parameters for which mod/ref analysis has no record of the callee's
    /// reads and writes.
    fn unbound_pointees(&self, state: &State, call: &Call, edges: &[CallId]) -> Vec<Object> {
        let has_access_paths = |edge: CallId, index: usize| {
            let frame = &self.memory.frames[self.memory.calls.edges[edge].callee];
            frame.variables[..frame.access_paths.len()].iter().any(|it| it.parameter() == index)
        };
        let arguments = call.arguments.iter().enumerate();
        let unbound =
            arguments.filter(|it| !edges.iter().all(|&edge| has_access_paths(edge, it.0)));
        unbound.filter_map(|it| Some(self.operand(state, *it.1).content.pointee()?.0)).collect()
    }

    /// Forgets what the callee may write through its parameters.
    fn forget_outputs(&mut self, state: &mut State, call: CallId, cause: CauseId) {
        let edge = self.memory.calls.edges[call];
        let frame = &self.memory.frames[edge.callee];
        for (_, access_path) in
            frame.access_paths.iter().zip(&frame.variables).filter(|it| it.0.is_written)
        {
            let argument = edge.argument(self.program, access_path.parameter());
            let Some((object, offset)) =
                argument.and_then(|it| self.operand(state, it).content.pointee())
            else {
                continue;
            };
            let (start, end) = access_path.extent.hull_bits();
            let moved = |offset: i32, bytes: i64| {
                (bytes + i64::from(offset)).clamp(i32::MIN.into(), i32::MAX.into()) as i32
            };
            let bytes = offset
                .map(|it| moved(it, start.div_euclid(8))..moved(it, end.saturating_add(7) / 8));
            self.forget(state, object, &bytes.unwrap_or(ALL_BYTES), false);
            if let (Some(history), Object::Local(..)) = (&mut self.history, object) {
                history.clobbers.insert(object, cause);
            }
        }
    }
}
