//! The symbolic executor for one query: can this variable be read uninitialized? This file runs
//! straight-line code on a [`State`]; its siblings handle memory, arithmetic and control flow.
//!
//! The *search* for a path tracks a load or store only if it is in the *precision*, a set that
//! refinement extends. The *replay* that validates a path tracks every load and store.

use std::ops::Range;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::data_dependences::{Cause, History, Imprecision};
use super::query::{Question, Reads, Storage};
use super::shared_tables::Feasibility;
use super::symbolic_state::{AggregateId, CauseId, Content, Object, Part, State, Value};
use crate::algebra::FactSet;
use crate::conditions::abstract_interpreter::Interpreter;
use crate::conditions::abstract_value::Values;
use crate::conditions::aliasing::Parameters;
use crate::conditions::term::{Cell, Kind, Root, TermId, Terms};
use crate::graph::Adjacency;
use crate::memory::{Effect, Memory, Place};
use crate::program::{
    Constant, Function, FunctionId, Instruction, InstructionId, LocalId, Op, Operand, Point,
    Program, Register,
};

pub(super) struct Executor<'a> {
    pub context: &'a Feasibility<'a>,
    pub program: &'a Program,
    pub memory: &'a Memory,
    pub question: &'a Question<'a>,
    /// The object that contains the queried variable.
    pub subject: Object,
    /// The instruction that creates the variable. `None` for a local that is live from the entry.
    pub creation: Option<InstructionId>,
    pub terms: Terms,
    values: Values,
    pub aggregates: IndexVec<AggregateId, Vec<Part>>,
    aggregate_ids: FxHashMap<Vec<Part>, AggregateId>,
    symbols: FxHashMap<(Point, u32), Register>,
    pub precision: FxHashSet<TrackedAccess>,
    /// The calls that are entered, not stepped over, because a branch depends on their results.
    pub entered: FxHashSet<Point>,
    /// `None` unless a path is being replayed.
    pub history: Option<History>,
    /// The blocks of the variable's function that lead to its creation (0) or to a read (1).
    pub useful_blocks: [FixedBitSet; 2],
    /// A cache of the global, heap and escaped variables that each instruction may access.
    pub touched: FxHashMap<Point, Rc<FactSet>>,
    /// The bit ranges of the queried array that some explored path has written.
    pub ever_written: FxHashSet<Range<i64>>,
    /// For each function on the call stack of a queried read, each block's distance in jumps from
    /// the nearest call or read on such a stack.
    pub distances: FxHashMap<FunctionId, Vec<u32>>,
    pub steps: usize,
}

/// Loads and stores whose values the search tracks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum TrackedAccess {
    Local(FunctionId, LocalId),
    Instruction(Point),
}

/// Why execution of a path stops.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    /// The execution ends, or can no longer reach a read.
    End,
    /// The queried variable has been written, so the path can have no uninitialized read.
    Written,
    /// The path cannot be followed: the variable may or may not have been written.
    Unknown,
    /// The queried array is accessed at an unknown index.
    UnknownIndex(CauseId),
    /// Uninitialized bits are read, starting at this bit offset.
    Read(i64),
    /// The path's conditions contradict each other.
    Contradiction,
}

impl<'a> Executor<'a> {
    pub(super) fn new(context: &'a Feasibility<'a>, question: &'a Question<'a>) -> Self {
        let program = context.aliasing.program;
        let (subject, creation) = match question.storage {
            Storage::Heap(site) => (Object::Block, Some(site)),
            Storage::Member { creation, .. } => (Object::Block, creation),
            Storage::Local(local) => {
                let code = &program.functions[question.function].instructions;
                let creation =
                    code.position(|it| matches!(it.op, Op::Undefine(own) if own == local));
                (Object::Local(0, local), creation)
            }
        };
        Self {
            context,
            program,
            memory: context.aliasing.memory,
            question,
            subject,
            creation,
            terms: Terms::new(),
            values: Values::new(),
            aggregates: IndexVec::new(),
            aggregate_ids: FxHashMap::default(),
            symbols: FxHashMap::default(),
            precision: FxHashSet::default(),
            entered: FxHashSet::default(),
            history: None,
            useful_blocks: Default::default(),
            touched: FxHashMap::default(),
            ever_written: FxHashSet::default(),
            distances: distances(program, question),
            steps: 0,
        }
    }

    pub(super) fn function(&self, point: Point) -> &'a Function {
        &self.program.functions[point.function]
    }

    pub(super) fn instruction(&self, point: Point) -> &'a Instruction {
        self.program.instruction(point)
    }

    /// Executes up to the next instruction that may transfer control.
    pub(super) fn advance(&mut self, state: &mut State) -> Result<(), Halt> {
        loop {
            let point = state.point();
            let instruction = self.instruction(point);
            self.steps += 1;
            self.access_member(state)?;
            if state.depth() == 0 && self.creation == Some(point.instruction) {
                self.create(state)?;
            } else if instruction.op.is_terminator()
                || matches!(instruction.op, Op::Call(_) | Op::Unwind { .. })
            {
                return Ok(());
            } else {
                self.execute(state, point)?;
            }
            state.top_mut().point.instruction += 1;
        }
    }

    /// For a `Storage::Member` query, halts if the next instruction is a queried read or a write.
    fn access_member(&self, state: &State) -> Result<(), Halt> {
        let (Storage::Member { writes, .. }, Reads::At(stacks), true) =
            (self.question.storage, self.question.reads, state.is_created)
        else {
            return Ok(());
        };
        if stacks.iter().any(|it| it.iter().copied().eq(state.stack())) {
            Err(Halt::Read(0))
        } else if writes(state.point()) && !self.is_on_read_stack(state, state.frames.len()) {
            Err(Halt::Written)
        } else {
            Ok(())
        }
    }

    /// Starts the queried variable's lifetime. A path ends if it would start a second lifetime.
    pub(super) fn create(&mut self, state: &mut State) -> Result<(), Halt> {
        if std::mem::replace(&mut state.is_created, true) {
            return Err(Halt::End);
        }
        state.unwritten.push((self.subject, self.question.bits.clone()));
        let point = state.point();
        if let Storage::Heap(_) = self.question.storage {
            let result = self.instruction(point).result.ok_or(Halt::Unknown)?;
            // Give up if the allocator itself may write to the block before it returns.
            let effects = self.memory.frames[point.function]
                .effects_in(point.instruction..point.instruction + 1);
            let is_written = |effect: &Effect| matches!(effect.target.place, Place::Shared(block) if self.context.aliasing.may_write(point, &self.memory.regions[block]));
            if effects.iter().any(is_written) {
                return Err(Halt::Unknown);
            }
            state.set_register(result, Value::of(Content::Address(Object::Block, Some(0))));
        }
        Ok(())
    }

    fn execute(&mut self, state: &mut State, point: Point) -> Result<(), Halt> {
        let instruction = self.instruction(point);
        let value = match instruction.op {
            Op::Load { address, access } => self.load(state, address, access)?,
            Op::Store { address, value, access } => {
                return self.store(state, address, value, access);
            }
            Op::Copy { to, from, size, mode } => return self.copy(state, [to, from, size], mode),
            Op::Fill { to, byte, size, mode } => return self.fill(state, [to, byte, size], mode),
            Op::Touch { address, size, effect } => return self.touch(state, address, size, effect),
            Op::Undefine(local) => {
                let object = Object::Local(state.depth(), local);
                state.cells.retain(|cell| cell.object != object);
                return Ok(());
            }
            Op::Escape(operand) => {
                self.let_escape(state, self.operand(state, operand).content);
                return Ok(());
            }
            // The jump into this block has already assigned the phi.
            Op::Phi(_) => return Ok(()),
            // Long jumps are not followed, so a write before one could be missed.
            Op::SetJump if matches!(self.question.reads, Reads::OfElements { .. }) => {
                return Err(Halt::Unknown);
            }
            Op::SetJump => Value::of(Content::Number(0, self.bits_of_result(point))),
            _ if let Some(call) = self.function(point).outside_call_at(point.instruction) => {
                let library_read = self.history.as_ref().and_then(|it| it.library_read);
                let reads_tested = library_read.is_some_and(|it| {
                    it.function == point.function && call.instructions.contains(&it.instruction)
                });
                let cause = self.cause(
                    point,
                    [CauseId::NONE; 2],
                    Imprecision::LIBRARY_RESULT.only_if(reads_tested),
                );
                Value { cause, ..self.opaque_result(state, &instruction.op) }
            }
            _ => self.compute(state, point, &instruction.op),
        };
        instruction.result.inspect(|&result| state.set_register(result, value));
        Ok(())
    }

    /// Whether the instruction is one of those generated to stand in for a library call. They only
    /// describe where pointers flow, and compute no real values.
    pub(super) fn is_modelled(&self, point: Point) -> bool {
        self.function(point).outside_call_at(point.instruction).is_some()
    }

    /// Whether the state's outermost `frames` frames are a prefix of a target read's call stack.
    pub(super) fn is_on_read_stack(&self, state: &State, frames: usize) -> bool {
        let Reads::At(stacks) = self.question.reads else { return false };
        let fits = |stack: &&[Point]| {
            stack.len() > frames && stack[..frames].iter().copied().eq(state.stack().take(frames))
        };
        state.is_created && stacks.iter().any(fits)
    }

    pub(super) fn operand(&self, state: &State, operand: Operand) -> Value {
        Value::of(match operand {
            Operand::Register(register) => return state.register(register),
            Operand::Local(local) => Content::Address(Object::Local(state.depth(), local), Some(0)),
            Operand::Constant(id) => self.constant(&self.program.constants[id]),
            Operand::Opaque => Content::Unknown,
        })
    }

    pub(super) fn constant(&self, constant: &Constant) -> Content {
        match *constant {
            Constant::Integer { value, bits } => Content::number(value as u64, bits.into()),
            Constant::Null => Content::Number(0, self.program.pointer_size * 8),
            Constant::Global { global, offset } => {
                Content::Address(Object::Global(global), offset.try_into().ok())
            }
            Constant::Function(id) => Content::Function(id),
            Constant::Mixed(_) => Content::Unknown,
        }
    }

    pub(super) fn is_tracked(&self, point: Point) -> bool {
        self.history.is_some() || self.precision.contains(&self.tracked_as(point))
    }

    /// The access's key in the precision. All direct loads and stores of one local share a key.
    pub(super) fn tracked_as(&self, point: Point) -> TrackedAccess {
        match self.instruction(point).op {
            Op::Load { address: Operand::Local(local), .. }
            | Op::Store { address: Operand::Local(local), .. } => {
                TrackedAccess::Local(point.function, local)
            }
            _ => TrackedAccess::Instruction(point),
        }
    }

    pub(super) fn cause(
        &mut self,
        point: Point,
        operands: [CauseId; 2],
        imprecision: Imprecision,
    ) -> CauseId {
        let Some(History { causes, .. }) = &mut self.history else { return CauseId::NONE };
        let imprecision = Imprecision(
            operands.iter().fold(imprecision.0, |all, &it| all | causes[it].imprecision.0),
        );
        causes.push(Cause { point, operands, imprecision })
    }

    /// Creates a symbol for an unknown value. The search names it after the current instruction, so
    /// that otherwise identical paths reach equal states.
    pub(super) fn symbol(&mut self, state: &mut State, bits: u32) -> Content {
        if !(1..=u64::BITS).contains(&bits) {
            return Content::Unknown;
        }
        let name = match &mut self.history {
            Some(history) => {
                history.origins.push(state.point());
                Register::new(history.origins.len() - 1)
            }
            None => {
                let in_use = self.drop_unused_facts(state);
                let mut names = (0..).map(|generation| {
                    let next = Register::new(self.symbols.len());
                    *self.symbols.entry((state.point(), generation)).or_insert(next)
                });
                names
                    .find(|&name| !in_use.contains(&Root::Register(name)))
                    .expect("the generations are endless")
            }
        };
        let cell = Cell { root: Root::Register(name), offset: 0, bits };
        Content::Term(self.terms.add(Kind::Cell(cell), bits))
    }

    /// Drops the constraints on symbols that no register or cell holds. Returns the live symbols.
    pub(super) fn drop_unused_facts(&self, state: &mut State) -> SmallVec<[Root; 16]> {
        let mut in_use = SmallVec::new();
        let add = |in_use: &mut SmallVec<[Root; 16]>, content: Content| {
            self.for_each_part(content, |content| {
                if let Content::Term(term) | Content::Address(Object::Behind(term), _) = content {
                    in_use.extend(self.symbols_of(term));
                }
            });
        };
        let registers = state.frames.iter().flat_map(|frame| &frame.registers);
        registers.for_each(|(_, value)| add(&mut in_use, value.content));
        // One pass suffices: the cell for `*p` comes after the cell that holds `p`.
        state.cells.retain(|cell| {
            let is_found = match cell.object {
                Object::Behind(pointer) => self.symbols_of(pointer).all(|it| in_use.contains(&it)),
                _ => true,
            };
            if is_found {
                add(&mut in_use, cell.part.content);
            }
            is_found
        });
        state.facts.retain(|fact| self.symbols_of(fact.0).all(|it| in_use.contains(&it)));
        in_use
    }

    pub(super) fn symbols_of(&self, term: TermId) -> impl Iterator<Item = Root> + '_ {
        self.terms[term].cells.iter().map(|cell| cell.root)
    }

    /// Visits each known field of an aggregate value, or the value itself if it is a scalar.
    pub(super) fn for_each_part(&self, content: Content, mut visit: impl FnMut(Content)) {
        match content {
            Content::Aggregate(id) => self.aggregates[id].iter().for_each(|it| visit(it.content)),
            other => visit(other),
        }
    }

    /// Builds a value of `size` bytes from its known parts.
    pub(super) fn assemble(&mut self, parts: Vec<Part>, size: i32) -> Content {
        match parts[..] {
            [] => Content::Unknown,
            [only] if only.size == size => only.content,
            _ => {
                let known = self.aggregate_ids.entry(parts);
                Content::Aggregate(*known.or_insert_with_key(|it| self.aggregates.push(it.clone())))
            }
        }
    }

    /// Splits a value of `size` bytes into its known fields, with `offset` added to their offsets.
    pub(super) fn parts(&self, content: Content, offset: i32, size: i32) -> Vec<Part> {
        match content {
            Content::Unknown => Vec::new(),
            Content::Aggregate(id) => {
                let moved = |it: &Part| Part { offset: it.offset.saturating_add(offset), ..*it };
                self.aggregates[id].iter().map(moved).collect()
            }
            content => vec![Part { offset, size, content }],
        }
    }

    pub(super) fn interpreter(&mut self) -> Interpreter<'_> {
        Interpreter {
            aliasing: &self.context.aliasing,
            terms: &self.terms,
            values: &mut self.values,
            tracked: &self.context.keeps_all,
            unaliased: Parameters::default(),
            raced: Parameters::default(),
        }
    }
}

fn distances(program: &Program, question: &Question) -> FxHashMap<FunctionId, Vec<u32>> {
    let Reads::At(stacks) = question.reads else { return FxHashMap::default() };
    let mut goals = FxHashMap::<FunctionId, Vec<u32>>::default();
    for point in stacks.iter().copied().flatten() {
        let block = program.functions[point.function].block_of(point.instruction);
        goals.entry(point.function).or_default().push(block.raw());
    }
    let each = goals.into_iter().map(|(id, goals)| {
        let (function, edges) = (&program.functions[id], program.functions[id].edges());
        let backwards =
            Adjacency::new(function.blocks.len(), edges.iter().map(|&(from, to)| (to, from)));
        (id, backwards.distances_from(goals))
    });
    each.collect()
}
