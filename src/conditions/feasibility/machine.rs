//! Executes straight-line code on a [`State`], following as much as the present precision asks.

use std::ops::Range;
use std::rc::Rc;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::state::{AggregateId, CauseId, Content, Datum, Object, Part, State};
use super::{Feasibility, Question, Reads, Storage};
use crate::algebra::FactSet;
use crate::conditions::aliasing::Parameters;
use crate::conditions::facts::Interpreter;
use crate::conditions::term::{Cell, Kind, Root, TermId, Terms};
use crate::conditions::value::Values;
use crate::graph::Adjacency;
use crate::memory::{Effect, Memory, Place};
use crate::program::{
    Constant, Function, FunctionId, Instruction, InstructionId, LocalId, Op, Operand, Point,
    Program, Register,
};

pub(super) struct Machine<'a> {
    pub shared: &'a Feasibility<'a>,
    pub program: &'a Program,
    pub memory: &'a Memory,
    pub question: &'a Question<'a>,
    /// The object that the variable in question lies in.
    pub subject: Object,
    /// `None` for a local that exists from the function's entry on.
    pub creation: Option<InstructionId>,
    pub terms: Terms,
    values: Values,
    pub aggregates: IndexVec<AggregateId, Vec<Part>>,
    aggregate_ids: FxHashMap<Vec<Part>, AggregateId>,
    symbols: FxHashMap<(Point, u32), Register>,
    pub precision: FxHashSet<Followed>,
    /// The calls that are entered for the sake of their results.
    pub entered: FxHashSet<Point>,
    /// `None` unless a path is being replayed.
    pub history: Option<History>,
    /// The blocks of the outermost frame that lead to the creation, and those that lead to a read.
    pub useful_blocks: [FixedBitSet; 2],
    /// The shared variables that an instruction may touch.
    pub touched: FxHashMap<Point, Rc<FactSet>>,
    /// The elements that some path has written.
    pub ever_written: FxHashSet<Range<i64>>,
    /// For the functions on the stacks of the reads, how many jumps each block is from those stacks.
    pub distances: FxHashMap<FunctionId, Vec<u32>>,
    pub steps: usize,
}

/// Loads and stores whose values the search follows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Followed {
    Local(FunctionId, LocalId),
    Instruction(Point),
}

/// Why the values of a replay are what they are.
pub(super) struct History {
    pub causes: IndexVec<CauseId, Cause>,
    /// For some locals, the last call that has been stepped over and may have written them.
    pub clobbers: FxHashMap<Object, CauseId>,
    /// The last read by a library of memory that the path has tested.
    pub digest: Option<Point>,
    /// The pointers that are known not to be null because the path has used them.
    pub dereferences: Vec<(TermId, CauseId)>,
    /// Some part of the variable's object may have been written.
    pub has_written_object: bool,
    /// By the numbers of the symbols, the instructions that have made them.
    birthplaces: Vec<Point>,
}

#[derive(Clone, Copy)]
pub(super) struct Cause {
    pub point: Point,
    pub operands: [CauseId; 2],
    pub doubts: Doubts,
}

/// What a value rests on of which the execution knows less than the program does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Doubts(u8);

/// Why a path does not go on.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    /// The execution ends, or can come to no read.
    End,
    /// The variable has been written.
    Written,
    /// The variable may have been written, as far as can be told.
    Lost,
    /// The array in question is accessed at an index that is not known.
    UnknownIndex(CauseId),
    /// Unwritten bits are read, from this one on.
    Read(i64),
    /// The path's conditions contradict each other.
    Contradiction,
}

impl Doubts {
    pub(super) const NONE: Self = Self(0);
    /// Memory of which nothing is known, as a callee has found it.
    pub(super) const BLIND: Self = Self(1);
    /// A comparison of floating-point numbers.
    pub(super) const FLOATING: Self = Self(2);
    /// What a library has made of memory that the path has tested itself.
    pub(super) const DIGESTED: Self = Self(4);
    /// Another part of the variable's own object, or a place in it, that the execution has lost track of.
    pub(super) const LOST: Self = Self(8);

    pub(super) fn only_if(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }

    pub(super) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl History {
    pub(super) fn new(start: Point) -> Self {
        let none = Cause { point: start, operands: [CauseId::NONE; 2], doubts: Doubts::NONE };
        Self {
            causes: index_vec![none],
            clobbers: FxHashMap::default(),
            birthplaces: Vec::new(),
            digest: None,
            has_written_object: false,
            dereferences: Vec::new(),
        }
    }

    pub(super) fn birthplace(&self, symbol: Root) -> Point {
        let Root::Register(name) = symbol else { unreachable!("symbols are named as registers") };
        self.birthplaces[name.index()]
    }
}

impl<'a> Machine<'a> {
    pub(super) fn new(shared: &'a Feasibility<'a>, question: &'a Question<'a>) -> Self {
        let program = shared.aliasing.program;
        let (subject, creation) = match question.storage {
            Storage::Heap(site) => (Object::Block, Some(site)),
            Storage::Local(local) => {
                let code = &program.functions[question.function].instructions;
                let creation =
                    code.position(|it| matches!(it.op, Op::Undefine(own) if own == local));
                (Object::Local(0, local), creation)
            }
        };
        Self {
            shared,
            program,
            memory: shared.aliasing.memory,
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
        &self.function(point).instructions[point.instruction]
    }

    /// Executes up to the next instruction that may transfer control.
    pub(super) fn advance(&mut self, state: &mut State) -> Result<(), Halt> {
        loop {
            let point = state.point();
            let instruction = self.instruction(point);
            self.steps += 1;
            if state.depth() == 0 && self.creation == Some(point.instruction) {
                self.create(state)?;
            } else if instruction.op.is_terminator()
                || matches!(instruction.op, Op::Call(_) | Op::Unwind { .. })
            {
                return Ok(());
            } else {
                self.execute(state, point, instruction)?;
            }
            state.top_mut().point.instruction += 1;
        }
    }

    /// A path that comes here again has left the variable that was asked about behind.
    pub(super) fn create(&mut self, state: &mut State) -> Result<(), Halt> {
        if std::mem::replace(&mut state.is_created, true) {
            return Err(Halt::End);
        }
        state.unwritten.push((self.subject, self.question.bits.clone()));
        let point = state.point();
        if self.subject == Object::Block {
            let result = self.instruction(point).result.ok_or(Halt::Lost)?;
            // What a function has put into the block before it returns it is not seen.
            let effects = self.memory.frames[point.function]
                .effects_in(point.instruction..point.instruction + 1);
            let is_written = |effect: &Effect| matches!(effect.target.place, Place::Shared(block) if self.shared.aliasing.may_write(point, &self.memory.regions[block]));
            if effects.iter().any(is_written) {
                return Err(Halt::Lost);
            }
            state.set_register(result, Datum::of(Content::Address(Object::Block, Some(0))));
        }
        Ok(())
    }

    fn execute(
        &mut self,
        state: &mut State,
        point: Point,
        instruction: &Instruction,
    ) -> Result<(), Halt> {
        let datum = match instruction.op {
            Op::Load { address, access } => self.load(state, address, access)?,
            Op::Store { address, value, access } => {
                return self.store(state, address, value, access);
            }
            Op::Copy { to, from, size, mode } => return self.copy(state, [to, from], size, mode),
            Op::Fill { to, byte, size, mode } => return self.fill(state, to, byte, size, mode),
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
            // The jump to its block has set it.
            Op::Phi(_) => return Ok(()),
            // Long jumps are not followed, so a write before one could be missed.
            Op::SetJump if matches!(self.question.reads, Reads::OfElements { .. }) => {
                return Err(Halt::Lost);
            }
            Op::SetJump => Datum::of(Content::Number(0, self.bits_of_result(point))),
            _ if let Some(call) = self.function(point).outside_call_at(point.instruction) => {
                let digest = self.history.as_ref().and_then(|it| it.digest);
                let is_digested = digest.is_some_and(|it| {
                    it.function == point.function && call.instructions.contains(&it.instruction)
                });
                let cause =
                    self.cause(point, [CauseId::NONE; 2], Doubts::DIGESTED.only_if(is_digested));
                Datum { cause, ..self.blurred(state, &instruction.op) }
            }
            _ => self.compute(state, point, &instruction.op),
        };
        instruction.result.inspect(|&result| state.set_register(result, datum));
        Ok(())
    }

    /// Whether the instruction is a model's account of where pointers go, and computes no real value.
    pub(super) fn is_modelled(&self, point: Point) -> bool {
        self.function(point).outside_call_at(point.instruction).is_some()
    }

    /// Whether the state's outermost frames, so many of them, wait for calls that lead to a read.
    pub(super) fn is_on_way(&self, state: &State, frames: usize) -> bool {
        let Reads::At(stacks) = self.question.reads else { return false };
        let fits = |stack: &&[Point]| {
            stack.len() > frames && stack[..frames].iter().copied().eq(state.stack().take(frames))
        };
        state.is_created && stacks.iter().any(fits)
    }

    pub(super) fn operand(&self, state: &State, operand: Operand) -> Datum {
        Datum::of(match operand {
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

    pub(super) fn is_followed(&self, point: Point) -> bool {
        self.history.is_some() || self.precision.contains(&self.followed_as(point))
    }

    /// All accesses of a local by name are followed, or none.
    pub(super) fn followed_as(&self, point: Point) -> Followed {
        match self.instruction(point).op {
            Op::Load { address: Operand::Local(local), .. }
            | Op::Store { address: Operand::Local(local), .. } => {
                Followed::Local(point.function, local)
            }
            _ => Followed::Instruction(point),
        }
    }

    pub(super) fn cause(
        &mut self,
        point: Point,
        operands: [CauseId; 2],
        doubts: Doubts,
    ) -> CauseId {
        let Some(History { causes, .. }) = &mut self.history else { return CauseId::NONE };
        let doubts = Doubts(operands.iter().fold(doubts.0, |all, &it| all | causes[it].doubts.0));
        causes.push(Cause { point, operands, doubts })
    }

    /// A name for an unknown value. The search names it after its instruction, so that paths that
    /// differ in nothing else have equal states.
    pub(super) fn symbol(&mut self, state: &mut State, bits: u32) -> Content {
        if !(1..=u64::BITS).contains(&bits) {
            return Content::Unknown;
        }
        let name = match &mut self.history {
            Some(history) => {
                history.birthplaces.push(state.point());
                Register::new(history.birthplaces.len() - 1)
            }
            None => {
                let in_use = self.drop_unused_facts(state);
                let mut names = (0..).map(|generation| {
                    let next = Register::new(self.symbols.len());
                    *self.symbols.entry((state.point(), generation)).or_insert(next)
                });
                names
                    .find(|&name| !in_use.contains(&Root::Register(name)))
                    .expect("there is no end")
            }
        };
        let cell = Cell { root: Root::Register(name), offset: 0, bits };
        Content::Term(self.terms.add(Kind::Cell(cell), bits))
    }

    /// Forgets what is known of the symbols that no register or cell has, and returns the others.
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
        registers.for_each(|(_, datum)| add(&mut in_use, datum.content));
        // A cell behind a pointer is found after the cell that holds the pointer.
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

    /// Visits the parts of an aggregate, or else the value itself.
    pub(super) fn for_each_part(&self, content: Content, mut visit: impl FnMut(Content)) {
        match content {
            Content::Aggregate(id) => self.aggregates[id].iter().for_each(|it| visit(it.content)),
            other => visit(other),
        }
    }

    /// The value of `size` bytes that have these parts.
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

    /// The parts of a value of `size` bytes that is placed at `offset`.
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
            aliasing: &self.shared.aliasing,
            terms: &self.terms,
            values: &mut self.values,
            tracked: &self.shared.keeps_all,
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
