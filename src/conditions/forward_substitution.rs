//! Translates a function into [`Code`]: writes and tests of *terms* (expressions), grouped into
//! *runs* (straight-line code up to a call or jump). The method is forward substitution.
//!
//! A register is replaced by the term that computed it, as long as no write has changed that term:
//! `%1 = load x; %2 = icmp eq %1, 0; br %2` is a test of `x == 0`. Otherwise the register becomes a
//! *cell*: a storage location that is tracked like a variable.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::abstract_code::{Argument, Call, Code, End, Run, Write};
use super::abstract_value::ones;
use super::aliasing::{ALL_BYTES, Aliasing, Footprint, Parameters};
use super::term::{Cell, Kind, Root, TermId, Terms, WIDE};
use crate::graph::Adjacency;
use crate::memory::{Base, CallId};
use crate::program::{
    self, Access, BlockId, Constant, Conversion, Function, FunctionId, Instruction, InstructionId,
    Mode, Op, Operand, Operator, Point, Register, Relation, Step, Timing, Touch, ValueType,
};

/// If more writes than this separate a register's definition from a use, it becomes a cell.
const MAX_WRITES_BETWEEN: usize = 16;

struct Translator<'a> {
    aliasing: &'a Aliasing<'a>,
    terms: &'a mut Terms,
    function: &'a Function,
    point: Point,
    /// The current instruction is real program code. Instructions that model a library call only
    /// describe its memory effects, so the values they compute cannot be trusted.
    is_exact: bool,
    /// The result register of the latest library call, if that function never returns null.
    never_null: Option<Register>,
    follows_conditions: bool,
    /// The term that each register has been set to, and where.
    definitions: IndexVec<Register, (TermId, Option<InstructionId>)>,
    equals: IndexVec<Register, Option<Equal>>,
    are_cells: FixedBitSet,
    /// For each terminator, the phis of its successors and the values that it passes to them.
    incoming: FxHashMap<InstructionId, Vec<(Register, Operand)>>,
    code: Code,
}

/// A term that equalled a register in run number `run`, after the function's first `writes` writes.
#[derive(Clone, Copy)]
struct Equal {
    term: TermId,
    run: u32,
    writes: u32,
}

/// Translates one function. `runs` are its straight-line pieces; every call and jump ends one.
pub(super) fn translate(
    aliasing: &Aliasing,
    terms: &mut Terms,
    id: FunctionId,
    runs: &[Range<InstructionId>],
    follows_conditions: bool,
) -> Code {
    let function = &aliasing.program.functions[id];
    let (first, registers) = (InstructionId::new(0), function.registers.len());
    let mut translator = Translator {
        aliasing,
        terms,
        function,
        point: Point::new(id, first),
        is_exact: false,
        never_null: None,
        follows_conditions,
        definitions: index_vec![(TermId::OPAQUE, None); registers],
        equals: index_vec![None; registers],
        are_cells: FixedBitSet::with_capacity(registers),
        incoming: FxHashMap::default(),
        code: Code::default(),
    };
    translator.connect_phis();
    let mut outside_calls = function.outside_calls.iter().peekable();
    let mut edges = aliasing.memory.calls.calls_in(id).peekable();
    let mut outside_until = first;
    for run in runs {
        for here in (run.start.index()..run.end.index()).map(InstructionId::new) {
            translator.point.instruction = here;
            while let Some(call) = outside_calls.next_if(|call| call.instructions.start <= here) {
                outside_until = call.instructions.end;
                translator.never_null = call.never_null;
                translator.write(Root::Anywhere, ALL_BYTES, TermId::OPAQUE);
            }
            translator.is_exact = function.routine.is_some() && here >= outside_until;
            if follows_conditions {
                translator.instruction(&function.instructions[here]);
            }
        }
        let is_here = |&call: &CallId| aliasing.memory.calls.edges[call].site == translator.point;
        let start = edges.peek().copied().unwrap_or(CallId::new(0));
        let count = std::iter::from_fn(|| edges.next_if(is_here)).count();
        let end = translator.end(&function.instructions[run.end - 1], start..start + count);
        translator.code.runs.push(Run { instructions: run.clone(), writes: 0..0, end });
    }
    translator.finish(runs)
}

impl Translator<'_> {
    /// Records the phi inputs of each jump. A phi with an incoming unwind edge stays opaque.
    fn connect_phis(&mut self) {
        let function = self.function;
        let jump_of = |block: BlockId| InstructionId::new(function.block_range(block).end - 1);
        for block in function.blocks.indices() {
            for instruction in &function.instructions.raw[function.block_range(block)] {
                let (Op::Phi(sources), Some(phi)) = (&instruction.op, instruction.result) else {
                    continue;
                };
                let jumps_here = |&(from, _): &(BlockId, Operand)| {
                    function.instructions[jump_of(from)].op.targets().contains(&block)
                };
                if sources.iter().all(jumps_here) {
                    for &(from, value) in sources {
                        self.incoming.entry(jump_of(from)).or_default().push((phi, value));
                    }
                    self.definitions[phi].0 = self.whole(Root::Incoming(phi), self.bits(phi));
                }
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let program = self.aliasing.program;
        match instruction.op {
            Op::Store { address, value, access } => self.store(address, value, access),
            Op::Copy { to, from, size, mode } => {
                let size = program.integer(size);
                let bits = bits_in(size).filter(|_| mode == Mode::Plain);
                let value = bits.map_or(TermId::OPAQUE, |bits| self.load(from, bits));
                self.write_through(to, size, value);
            }
            Op::Fill { to, byte, size, mode } => {
                let size = program.integer(size);
                let bits = bits_in(size)
                    .filter(|_| mode == Mode::Plain && program.integer(byte) == Some(0));
                let value = bits.map_or(TermId::OPAQUE, |bits| self.terms.number(0, bits));
                self.write_through(to, size, value);
            }
            Op::Touch { address, size, effect: Touch::MayWrite | Touch::Overwrite } => {
                self.write_through(address, program.integer(size), TermId::OPAQUE);
            }
            Op::Undefine(local) => {
                let root = self.aliasing.local(self.point.function, local);
                self.write(root, ALL_BYTES, TermId::OPAQUE);
            }
            Op::Return(Some(result)) => {
                let value = self.operand(result);
                self.write(Root::Result, 0..i32::MAX, value);
            }
            Op::Goto(_) | Op::Branch { .. } | Op::Switch(_) => {
                for (phi, value) in
                    self.incoming.remove(&self.point.instruction).unwrap_or_default()
                {
                    let value = self.operand(value);
                    let value = if self.is_step(value) { TermId::OPAQUE } else { value };
                    self.write(Root::Incoming(phi), 0..i32::MAX, value);
                }
            }
            Op::Insert { aggregate, value, offset, size } => {
                let (Some(result), Ok(start), Ok(end)) =
                    (instruction.result, offset.try_into(), offset.saturating_add(size).try_into())
                else {
                    return self.define(instruction);
                };
                let (aggregate, value) = (self.operand(aggregate), self.operand(value));
                self.write(Root::Register(result), 0..i32::MAX, aggregate);
                self.write(Root::Register(result), start..end, value);
            }
            // A call is always the last instruction of its run, so `end` translates it.
            Op::Call(_) => {}
            _ => self.define(instruction),
        }
    }

    fn define(&mut self, instruction: &Instruction) {
        let Some(result) = instruction.result else { return };
        if self.never_null == Some(result) {
            let address = self.terms.add(Kind::NotNull, self.bits(result));
            self.definitions[result] = (address, Some(self.point.instruction));
            return;
        }
        let term = match instruction.op {
            _ if !self.is_exact => None,
            Op::Phi(_) => Some(self.definitions[result].0),
            ref op => self.compute(op, result),
        };
        let term = term.unwrap_or(TermId::OPAQUE);
        self.definitions[result] = (term, Some(self.point.instruction));
        self.equate(result, term);
    }

    fn equate(&mut self, register: Register, term: TermId) {
        let (run, writes) = (self.code.runs.len() as u32, self.code.writes.len() as u32);
        self.equals[register] = (term != TermId::OPAQUE).then_some(Equal { term, run, writes });
    }

    fn compute(&mut self, op: &Op, result: Register) -> Option<TermId> {
        let (bits, ty) = (self.bits(result), self.function.registers[result]);
        Some(match *op {
            // A `Silent` load (of a bit-field's neighbours, say) still yields the stored value.
            Op::Load { address, access: Access { size, mode: Mode::Plain | Mode::Silent, .. } } => {
                let loaded = bits_in(Some(size.into()))?;
                match bits {
                    WIDE => self.load(address, loaded),
                    _ if bits == loaded || (bits, loaded) == (1, 8) => self.load(address, bits),
                    _ => return None,
                }
            }
            Op::Extract { aggregate, offset, size } => {
                let (aggregate, offset) = (self.operand(aggregate), offset.try_into().ok()?);
                let bits = if bits == WIDE { bits_in(Some(size.into()))? } else { bits };
                self.aliasing.part(self.terms, aggregate, offset, bits)
            }
            _ if bits > u64::BITS => return None,
            Op::Offset { base, step } => {
                let (index, scale) = match step {
                    Step::Field(0) | Step::Member { offset: None | Some(0), .. } => {
                        return self.scalar(base);
                    }
                    Step::Field(offset) | Step::Member { offset: Some(offset), .. } => {
                        (self.terms.number(offset.into(), u64::BITS), 1)
                    }
                    Step::Element { index, size, .. } | Step::Advance { index, size } => {
                        (self.scalar(index)?, size)
                    }
                };
                let base = self.scalar(base)?;
                self.terms.add(Kind::Offset { base, index, scale }, bits)
            }
            Op::Convert { value, conversion } => {
                let operand = self.scalar(value)?;
                match (conversion, self.terms[operand].bits.cmp(&bits)) {
                    (Conversion::Reinterpret, std::cmp::Ordering::Equal) => operand,
                    (Conversion::Truncate, std::cmp::Ordering::Greater) => {
                        self.terms.truncate(operand, bits)
                    }
                    (Conversion::ZeroExtend | Conversion::SignExtend, std::cmp::Ordering::Less) => {
                        let is_signed = conversion == Conversion::SignExtend;
                        self.terms.add(Kind::Extend { is_signed, operand }, bits)
                    }
                    _ => return None,
                }
            }
            Op::Binary { operator, left, right } if ty != ValueType::Pointer => {
                let operands = self.pair(left, right)?;
                match (operator, self.terms[operands[1]].kind) {
                    (Operator::Xor, Kind::Number(1)) if bits == 1 => self.terms.not(operands[0]),
                    _ => self.terms.add(Kind::Binary(operator, operands), bits),
                }
            }
            Op::Compare { relation, left, right } => {
                let operands = self.pair(left, right)?;
                self.compare(relation, operands)?
            }
            Op::Select { condition, choices: [yes, no] } => {
                let (condition, choices) = (self.scalar(condition)?, self.pair(yes, no)?);
                self.terms.add(Kind::Select { condition, choices }, bits)
            }
            _ => return None,
        })
    }

    /// Normalises a comparison to `==` or `<`, so that `a < b` and `b <= a` share one term.
    fn compare(&mut self, relation: Relation, [left, right]: [TermId; 2]) -> Option<TermId> {
        let less = |is_signed, operands| Kind::Less { is_signed, operands };
        let (kind, holds) = match relation {
            Relation::Equal => (Kind::Equal([left.min(right), left.max(right)]), true),
            Relation::Unequal => (Kind::Equal([left.min(right), left.max(right)]), false),
            Relation::Less { is_signed } => (less(is_signed, [left, right]), true),
            Relation::AtLeast { is_signed } => (less(is_signed, [left, right]), false),
            Relation::Greater { is_signed } => (less(is_signed, [right, left]), true),
            Relation::AtMost { is_signed } => (less(is_signed, [right, left]), false),
            Relation::Other => return None,
        };
        let term = self.terms.add(kind, 1);
        Some(if holds { term } else { self.terms.not(term) })
    }

    fn load(&mut self, address: Operand, bits: u32) -> TermId {
        let (root, Some(offset)) = self.locate(address) else { return TermId::OPAQUE };
        if self.aliasing.is_raced(self.point, root) {
            let Root::Pointee(index @ ..u32::BITS) = root else { return TermId::OPAQUE };
            self.code.raced.insert(index);
        }
        self.aliasing.read(self.terms, Cell { root, offset, bits })
    }

    fn store(&mut self, address: Operand, stored: Operand, access: Access) {
        let (mut value, (root, offset)) = (self.operand(stored), self.locate(address));
        let bits = self.terms[value].bits;
        let cell = offset.map(|offset| Cell { root, offset, bits });
        let is_sure = access.mode == Mode::Plain && self.is_exact;
        // An update such as `i = i + 1` stores an unknown value, so that loops are not unrolled.
        let counts =
            cell.is_some_and(|it| self.terms[value].cells.contains(&it)) && self.is_step(value);
        if !is_sure || counts {
            value = TermId::OPAQUE;
        }
        self.write(root, bytes_at(offset, Some(access.size.into())), value);
        // Equate the register with the local, so that `(status = call()) != 0` tests `status`.
        if let (Operand::Register(register), Some(cell)) = (stored, cell)
            && matches!(root, Root::Local { has_escaped: false, .. })
            && is_sure
            && bits_in(Some(access.size.into())) == Some(bits)
            && register.index() >= self.function.parameters.len()
        {
            let variable = self.aliasing.read(self.terms, cell);
            self.equate(register, variable);
        }
    }

    /// Whether the term is arithmetic such as `i + 1`, which yields many values in a loop.
    fn is_step(&self, term: TermId) -> bool {
        match self.terms[term].kind {
            Kind::Binary(operator, _) => {
                !matches!(operator, Operator::And | Operator::Or | Operator::Xor)
            }
            Kind::Offset { .. } => true,
            Kind::Truncate(operand) | Kind::Extend { operand, .. } => self.is_step(operand),
            _ => false,
        }
    }

    /// The object that an address points into, and the byte offset if it is known.
    fn locate(&mut self, address: Operand) -> (Root, Option<i32>) {
        self.underlying(address).unwrap_or_else(|| {
            let pointer = self.operand(address);
            self.terms.behind(pointer).map_or((Root::Anywhere, None), |it| (it.0, Some(it.1)))
        })
    }

    fn underlying(&self, address: Operand) -> Option<(Root, Option<i32>)> {
        let (Aliasing { program, memory, .. }, id) = (self.aliasing, self.point.function);
        let (base, offset) = memory.distance_from_base(program, id, address)?;
        let offset = offset.and_then(|offset| offset.try_into().ok());
        match base {
            Base::Local(local) => {
                let is_single = !self.function.locals[local].is_repeated;
                Some((self.aliasing.local(id, local), offset.filter(|_| is_single)))
            }
            Base::Global(global) => Some((Root::Global(global), offset)),
            Base::Parameter(index) => Some((Root::Pointee(index), offset)),
            Base::Fresh { .. } => None,
        }
    }

    fn write_through(&mut self, address: Operand, size: Option<i64>, value: TermId) {
        let (root, offset) = self.locate(address);
        self.write(root, bytes_at(offset, size), value);
    }

    fn write(&mut self, root: Root, bytes: Range<i32>, value: TermId) {
        let value = if self.is_exact && bytes != ALL_BYTES { value } else { TermId::OPAQUE };
        self.code.writes.push(Write { to: Footprint { root, bytes, point: self.point }, value });
    }

    fn end(&mut self, last: &Instruction, edges: Range<CallId>) -> End {
        match last.op {
            Op::Branch { condition, .. } => self.scalar(condition).map_or(End::Jump, End::Branch),
            Op::Switch(ref switch) => {
                let Some(selector) = self.scalar(switch.selector) else { return End::Jump };
                let place = |block| switch.targets.partition_point(|&target| target < block);
                let mut cases = vec![Vec::new(); switch.targets.len()];
                for &(value, block) in &switch.cases {
                    cases[place(block)].push(value as u64 & ones(self.terms[selector].bits));
                }
                End::Switch { selector, cases: cases.into(), default: place(switch.default) }
            }
            Op::Call(ref call) => End::Call(Box::new(self.call(call, last.result, edges))),
            Op::Unwind { .. } => End::Throw,
            Op::SetJump => {
                let result = last.result.and_then(|it| self.scalar(Operand::Register(it)));
                End::SetJump(result.unwrap_or(TermId::OPAQUE))
            }
            Op::Return(_) => End::Return,
            _ => End::Jump,
        }
    }

    fn call(
        &mut self,
        call: &program::Call,
        result: Option<Register>,
        edges: Range<CallId>,
    ) -> Call {
        let Aliasing { program, memory, .. } = self.aliasing;
        let mut translated = Call {
            edges,
            timing: call.timing,
            callee: TermId::OPAQUE,
            arguments: Default::default(),
            result: result.filter(|_| self.is_exact),
            writes: Vec::new(),
        };
        if !self.follows_conditions {
            return translated;
        }
        if memory.calls.dispatchers.contains(&self.point.function.index()) {
            translated.callee = self.whole(Root::Callee, program.pointer_size * 8);
        } else if program.function_named_by(call.callee).is_none() {
            translated.callee = self.operand(call.callee);
        }
        if self.is_exact && call.timing == Timing::Once {
            let roots: Vec<_> =
                call.arguments.iter().map(|&it| Some(self.underlying(it)?.0)).collect();
            for (&argument, &root) in call.arguments.iter().zip(&roots) {
                let (pointee, offset) = self.locate(argument);
                translated.arguments.push(Argument {
                    value: self.operand(argument),
                    pointee: offset.map(|offset| (pointee, offset)),
                    unaliased_object: root
                        .filter(|_| roots.iter().filter(|it| **it == root).count() == 1),
                });
            }
        }
        translated.writes = self.writes_of(&translated, result);
        translated
    }

    fn writes_of(&self, call: &Call, result: Option<Register>) -> Vec<Footprint> {
        let Aliasing { program, memory, .. } = self.aliasing;
        let mut writes = Vec::new();
        let mut add = |root, bytes| {
            let write = Footprint { root, bytes, point: self.point };
            if !writes.contains(&write) {
                writes.push(write);
            }
        };
        result.inspect(|&result| add(Root::Register(result), ALL_BYTES));
        // A call with no known target runs external code, which may write anywhere.
        if call.edges.is_empty() {
            add(Root::Anywhere, ALL_BYTES);
        }
        for edge in call.edges().map(|id| memory.calls.edges[id]) {
            if self.aliasing.writes_beyond_frame(edge.callee) {
                add(Root::Anywhere, ALL_BYTES);
            }
            let frame = &memory.frames[edge.callee];
            let paths = frame.access_paths.iter().zip(&frame.variables);
            for (_, path) in paths.filter(|it| it.0.is_written) {
                let argument = edge.argument(program, path.parameter());
                let object = argument.and_then(|it| self.underlying(it));
                let (root, offset) = object.unwrap_or((Root::Anywhere, None));
                let has_one_target = call.edges.end == call.edges.start + 1;
                let bits = path.extent.exact_bits().filter(|_| has_one_target);
                let bytes = bits.zip(offset).and_then(|((start, end), offset)| {
                    let moved = |bytes: i64| i32::try_from(bytes + i64::from(offset)).ok();
                    Some(moved(start.div_euclid(8))?..moved((end + 7).div_euclid(8))?)
                });
                add(root, bytes.unwrap_or(ALL_BYTES));
            }
        }
        writes
    }

    fn operand(&mut self, operand: Operand) -> TermId {
        let program = self.aliasing.program;
        let pointer_bits = program.pointer_size * 8;
        match operand {
            _ if !self.follows_conditions => TermId::OPAQUE,
            Operand::Opaque => TermId::OPAQUE,
            Operand::Local(local) if self.function.locals[local].is_repeated => TermId::OPAQUE,
            Operand::Local(local) => self.terms.add(Kind::AddressOfLocal(local), pointer_bits),
            Operand::Constant(id) => match program.constants[id] {
                Constant::Integer { value, bits } => self.terms.number(value as u64, bits.into()),
                Constant::Null => self.terms.number(0, pointer_bits),
                Constant::Mixed(_) => TermId::OPAQUE,
                _ => self.terms.add(Kind::Address(id), pointer_bits),
            },
            Operand::Register(register) => self.register(register),
        }
    }

    fn register(&mut self, register: Register) -> TermId {
        if let Some(Equal { term, run, writes }) = self.equals[register] {
            let since = &self.code.writes[writes as usize..];
            let changes =
                |it: &Write| self.aliasing.changes(self.terms, &it.to, term, Parameters::default());
            // A term that reads only registers stays valid, since SSA never reassigns them.
            if self.terms[term].cells.iter().all(|it| matches!(it.root, Root::Register(_)))
                || run as usize == self.code.runs.len()
                    && since.len() <= MAX_WRITES_BETWEEN
                    && !since.iter().any(changes)
            {
                return term;
            }
        }
        self.are_cells.insert(register.index());
        self.whole(Root::Register(register), self.bits(register))
    }

    fn scalar(&mut self, operand: Operand) -> Option<TermId> {
        Some(self.operand(operand)).filter(|&term| self.terms.is_scalar(term))
    }

    fn pair(&mut self, left: Operand, right: Operand) -> Option<[TermId; 2]> {
        let pair = [self.scalar(left)?, self.scalar(right)?];
        (self.terms[pair[0]].bits == self.terms[pair[1]].bits).then_some(pair)
    }

    fn whole(&mut self, root: Root, bits: u32) -> TermId {
        self.terms.add(Kind::Cell(Cell { root, offset: 0, bits }), bits)
    }

    fn bits(&self, register: Register) -> u32 {
        bits_of(self.function.registers[register], self.aliasing.program.pointer_size)
    }

    /// Adds a write at the definition of each register that became a cell, and links the runs.
    fn finish(mut self, runs: &[Range<InstructionId>]) -> Code {
        let function = self.function;
        for register in self.are_cells.ones().map(Register::new) {
            let (value, instruction) = self.definitions[register];
            if let Some(instruction) = instruction {
                let point = Point { instruction, ..self.point };
                let to = Footprint { root: Root::Register(register), bytes: 0..i32::MAX, point };
                self.code.writes.push(Write { to, value });
            }
        }
        self.code.writes.sort_by_key(|write| write.to.point.instruction);
        let run_of =
            |block: BlockId| runs.partition_point(|it| it.start < function.blocks[block]) as u32;
        let (mut edges, mut start) = (Vec::new(), 0);
        for ((instructions, run), number) in runs.iter().zip(&mut self.code.runs).zip(0u32..) {
            let own = self.code.writes[start..].iter();
            let count = own.take_while(|it| it.to.point.instruction < instructions.end).count();
            run.writes = start..start + count;
            start += count;
            let op = &function.instructions[instructions.end - 1].op;

            edges.extend((!op.is_terminator()).then_some((number, number + 1)));
            edges.extend(op.successors().map(|it| (number, run_of(it))));
        }
        Code {
            successors: Adjacency::new(runs.len(), edges.iter().copied()),
            predecessors: Adjacency::new(runs.len(), edges.iter().map(|&(from, to)| (to, from))),
            ..self.code
        }
    }
}

pub(super) fn bits_of(ty: ValueType, pointer_size: u32) -> u32 {
    match ty {
        ValueType::Integer { bits } => bits.into(),
        ValueType::Pointer => pointer_size * 8,
        ValueType::Void | ValueType::Float | ValueType::Aggregate | ValueType::Other => WIDE,
    }
}

fn bits_in(size: Option<i64>) -> Option<u32> {
    u32::try_from(size?.checked_mul(8)?).ok().filter(|bits| (1..WIDE).contains(bits))
}

fn bytes_at(offset: Option<i32>, size: Option<i64>) -> Range<i32> {
    let size = size.and_then(|size| i32::try_from(size).ok()).filter(|&size| size >= 0);
    let bytes = offset.zip(size).and_then(|(start, size)| Some(start..start.checked_add(size)?));
    bytes.unwrap_or(ALL_BYTES)
}
