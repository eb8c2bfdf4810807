//! Finds the record (struct) types that a `void *` may point to, by field-based graph reachability.
//!
//! In a large program the points-to set of such a pointer soon collapses, and `memcpy`, `fread` or
//! a generic sort would have to write all memory or none. So the type that a cast to `void *`
//! *erases* is carried along: through arithmetic, calls, and the variables and members that are
//! declared `void *` or `char *`. A new block carries the types that it will be cast to.

use std::collections::BTreeMap;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::allocators::Allocators;
use super::call_graph::CallGraph;
use super::strided_offsets::Offsets;
use super::types::{StaticTypes, Types};
use super::underlying_objects::{AllUnderlying, Base};
use crate::algebra::FactSet;
use crate::graph::Adjacency;
use crate::program::{
    Call, Function, FunctionId, GlobalId, Mode, Op, Operand, Point, Program, Register, Shape,
    SignatureId, Step, TypeId, ValueType,
};

/// A call with more targets than this, like a destructor callback, is skipped: it would mix types.
const MAX_CALLEES: usize = 8;

#[derive(Default)]
pub(super) struct Erasures {
    /// Each function's first flow graph node. Registers come first, then locals, then the result.
    first_node: IndexVec<FunctionId, u32>,
    records: FxHashMap<u32, FactSet>,
    /// The `memcpy` operands that are declared to point to bytes, numbers or pointers.
    plain: FactSet,
    /// Maps an untyped `memcpy` operand to the record type that the other operand points to.
    copied: FxHashMap<u32, TypeId>,
    /// Pairs `(A, B)` where an `A *` is cast to a `B *` by way of a `void *`, and `A` only reserves
    /// space for `B`, as `sockaddr_storage` does for `sockaddr_in`.
    pub puns: Vec<(TypeId, TypeId)>,
}

#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub program: &'a Program,
    pub underlying: &'a AllUnderlying,
    pub statics: &'a IndexVec<FunctionId, StaticTypes>,
    pub allocators: &'a Allocators,
    pub types: &'a Types,
    /// The call graph. If `None`, an indirect call may run any function with its signature.
    pub calls: Option<&'a CallGraph>,
}

/// Memory that holds a pointer, and that gets a node of the flow graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cell {
    Global(GlobalId),
    Member(TypeId, u32),
    /// A member (record, offset) of one particular local, which is identified by its node.
    InLocal(u32, TypeId, u32),
    /// The pointee of a `void **` parameter, which is identified by its node.
    BehindParameter(u32),
    /// The pointee of the `void **` that is stored in the member (record, offset).
    BehindMember(TypeId, u32),
    Variadic(FunctionId),
    /// Any `void *` that is reached in another way.
    Elsewhere,
}

type Callees = SmallVec<[FunctionId; 2]>;

/// Maps an address to the cell of the member that it points to, or that it was loaded from.
type Members = FxHashMap<Operand, Cell>;

/// Maps a record type to the flow graph nodes at which it is erased, or at which it is cast to.
type ByRecord = BTreeMap<TypeId, Vec<u32>>;

struct Flows<'a> {
    input: Input<'a>,
    first_node: IndexVec<FunctionId, u32>,
    cells: FxHashMap<Cell, u32>,
    first_cell: u32,
    by_signature: FxHashMap<SignatureId, Callees>,
    edges: Vec<(u32, u32)>,
    /// Edges that pass a pointer to bytes or numbers to a function. They are not followed
    /// backwards, since a cast in the callee says nothing of the caller's block.
    one_way: Vec<(u32, u32)>,
    /// Edges from an allocator's return value to the result of each call of it. They are followed
    /// only backwards, so that one call's types do not reach another call.
    returns: Vec<(u32, u32)>,
    erased: ByRecord,
    cast: ByRecord,
    /// Pairs `(A, B)` where the program places a `B` after an `A` in one block: `(B *)(a + 1)`.
    trailing: Vec<(TypeId, TypeId)>,
    /// The nodes of the blocks that allocators return. Casts are not propagated backwards past
    /// them, since what flows in is reused memory, whose old type no longer applies.
    recycled: FactSet,
    /// The nodes of addresses such as `&p[1]`, which point past the end of their record.
    past_end: FactSet,
    blocks: Vec<u32>,
    plain: FactSet,
    copied: FxHashMap<u32, TypeId>,
}

impl Erasures {
    pub(super) fn find(input: Input) -> Self {
        let _span = tracing::debug_span!("erasures").entered();
        let mut count = 0;
        let first_node = input.program.functions.iter().map(|function| {
            let size = (function.registers.len() + function.locals.len() + 1) as u32;
            count += size;
            count - size
        });
        let by_signature = input.calls.is_none().then(|| addressed_by_signature(input.program));
        let mut flows = Flows {
            input,
            first_node: first_node.collect(),
            cells: FxHashMap::default(),
            first_cell: count,
            by_signature: by_signature.unwrap_or_default(),
            edges: Vec::new(),
            one_way: Vec::new(),
            returns: Vec::new(),
            erased: ByRecord::new(),
            cast: ByRecord::new(),
            trailing: Vec::new(),
            recycled: FactSet::new(),
            past_end: FactSet::new(),
            blocks: Vec::new(),
            plain: FactSet::new(),
            copied: FxHashMap::default(),
        };
        for (id, function) in input.program.functions.iter_enumerated() {
            if function.is_as_written {
                flows.add_function(id, function);
            }
        }
        flows.solve()
    }

    /// The record types that a `void *` or `char *` may point into. Empty for a record pointer.
    pub(super) fn behind(
        &self,
        function: FunctionId,
        pointer: Operand,
    ) -> impl Iterator<Item = TypeId> {
        let node = self.node(function, pointer);
        let records = node.and_then(|it| self.records.get(&it));
        records.into_iter().flat_map(FactSet::iter).map(TypeId::from_raw)
    }

    /// The record types that a `memcpy` between `ends` may copy. A type's flag is true if the type
    /// comes only from operands such as `char *`, which far more often point to text.
    pub(super) fn copied(
        &self,
        function: FunctionId,
        ends: [Operand; 2],
    ) -> BTreeMap<TypeId, bool> {
        let mut records = BTreeMap::new();
        for pointer in ends {
            let Some(node) = self.node(function, pointer) else { continue };
            for record in self.behind(function, pointer) {
                *records.entry(record).or_insert(true) &= self.plain.contains(node);
            }
            records.extend(self.copied.get(&node).map(|&record| (record, false)));
        }
        records
    }

    fn node(&self, function: FunctionId, pointer: Operand) -> Option<u32> {
        let Operand::Register(register) = pointer else { return None };
        Some(self.first_node.get(function)? + register.raw())
    }
}

impl Flows<'_> {
    fn solve(mut self) -> Erasures {
        let nodes = self.first_cell as usize + self.cells.len();
        let forward = Adjacency::new(nodes, self.edges.iter().chain(&self.one_way).copied());
        let backward = self.edges.iter().filter(|edge| !self.recycled.contains(edge.1));
        let backward =
            Adjacency::new(nodes, backward.chain(&self.returns).map(|&(from, to)| (to, from)));
        for (&record, casts) in &self.cast {
            let sources = backward.reachable_from(casts.iter().copied());
            let blocks = self.blocks.iter().filter(|&&block| sources.contains(block as usize));
            let trailing = self.trailing.iter().filter(|it| it.0 == record).map(|it| it.1);
            for record in trailing.chain([record]) {
                self.erased.entry(record).or_default().extend(blocks.clone());
            }
        }
        let mut records = FxHashMap::<u32, FactSet>::default();
        for (record, starts) in self.erased {
            for node in forward.reachable_from(starts).ones() {
                records.entry(node as u32).or_default().insert(record.raw());
            }
        }
        let mut puns = Vec::new();
        for (&wanted, casts) in self.cast.iter() {
            let mut erased = FactSet::new();
            casts.iter().filter_map(|it| records.get(it)).for_each(|it| _ = erased.union_with(it));
            let erased = erased.iter().map(TypeId::from_raw);
            let under = erased.filter(|&it| self.input.types.has_room_for(it, wanted));
            puns.extend(under.map(|actual| (actual, wanted)));
        }
        Erasures {
            first_node: self.first_node,
            records,
            plain: self.plain,
            copied: self.copied,
            puns,
        }
    }

    fn add_function(&mut self, id: FunctionId, function: &Function) {
        let returned = self.result_of(id);
        let mut members = Members::default();
        // Maps each address that is computed from a pointer to a record to that record's type.
        let mut moved = FxHashMap::default();
        // Maps each pointer that a library function's stand-in code derives from a record to that
        // record's type.
        let mut in_model = FxHashMap::default();
        for (here, instruction) in function.instructions.iter_enumerated() {
            let result = instruction.result.map(Operand::Register);
            let to = result.and_then(|it| self.node(id, it));
            match instruction.op {
                Op::Offset { step: Step::Member { offset: Some(offset), .. }, .. } => {
                    let selection =
                        instruction.result.and_then(|it| self.input.statics[id].selection(it));
                    let is_array = |it: &TypeId| self.input.types.array_at(*it, offset).is_some();
                    moved.extend(result.zip(selection.map(|it| it.record).filter(is_array)));
                    members.extend(
                        result.zip(selection).map(|(at, it)| (at, Cell::Member(it.record, offset))),
                    );
                }
                Op::Offset { base, step } => {
                    members.extend(result.zip(members.get(&base).copied()));
                    let record = self.pointee(id, base).and_then(|it| self.input.types.record(it));
                    moved.extend(result.zip(record.or(moved.get(&base).copied())));
                    let distance = Offsets::of_step(self.input.program, step).single();
                    let size = record.map(|it| i64::from(self.input.types.size(it)));
                    if distance.zip(size).is_some_and(|(distance, size)| distance >= size) {
                        self.past_end
                            .extend(instruction.result.map(|it| self.first_node[id] + it.raw()));
                    } else if matches!(step, Step::Advance { .. }) || record.is_none() {
                        self.flow(id, base, to);
                    }
                }
                Op::Load { address, access } if to.is_some() => {
                    if let Some(&Cell::Member(record, offset)) = members.get(&address) {
                        members.extend(result.map(|it| (it, Cell::BehindMember(record, offset))));
                    }
                    let mut cells = self.cells_at(id, address, &members);
                    if function.is_variadic && cells == [None; 2] {
                        cells[0] = Some(self.cell(Cell::Variadic(id)));
                    }
                    self.edges.extend(cells.into_iter().flatten().zip(to.into_iter().cycle()));
                    // Stand-in code for a library function does not say which member it loads, so
                    // it may load any `void *` member.
                    if access.mode == Mode::Silent
                        && let Some(record) =
                            in_model.get(&address).copied().or(self.record(id, address))
                    {
                        in_model.extend(result.map(|it| (it, record)));
                        for (record, offset) in self.input.types.void_pointers_from(record) {
                            let cell = self.cell(Cell::Member(record, offset));
                            self.edges.extend(to.map(|to| (cell, to)));
                        }
                    }
                }
                Op::Store { address, value, .. } if self.is_address(id, value) => {
                    self.add_store(id, address, value, &members)
                }
                Op::Call(ref call) => self.add_call(Point::new(id, here), call, to, &members),
                Op::Copy { to, from, .. } => {
                    for (end, other) in [(to, from), (from, to)] {
                        self.plain.extend(self.node(id, end).filter(|_| self.is_plain(id, end)));
                        self.copied.extend(self.node(id, end).zip(self.record(id, other)));
                    }
                }
                Op::Allocate { .. } | Op::Escaped => self.blocks.extend(to),
                Op::Return(Some(value)) if self.input.allocators.get(id).is_none() => {
                    let is_void = function.result_type.is_some_and(|it| self.is_void_pointer(it));
                    self.flow(
                        id,
                        value,
                        Some(returned).filter(|_| is_void || !self.is_plain(id, value)),
                    );
                    self.lose_track(id, value, &members);
                }
                Op::Convert { .. } | Op::Select { .. } | Op::Phi(_) | Op::Mix(_) => {
                    instruction.op.for_each_operand(|it| self.flow(id, it, to));
                    if let Op::Mix(operands) = &instruction.op
                        && let [only] = operands[..]
                    {
                        in_model.extend(
                            result.zip(in_model.get(&only).copied().or(self.record(id, only))),
                        );
                    }
                }
                _ => {}
            }
        }
        let sources = self.input.allocators.get(id).into_iter().flat_map(|it| &it.sources);
        for &(Point { function, instruction }, _) in sources {
            let block = self.input.program.functions[function].instructions[instruction].result;
            let Some(block) = block.map(|it| self.first_node[function] + it.raw()) else {
                continue;
            };
            self.blocks.push(block);
            self.recycled.insert(block);
            self.returns.push((block, returned));
        }
        for &(pointer, wanted) in &self.input.statics[id].conversions {
            let Some(record) = self.input.types.record(wanted) else { continue };
            self.trailing.extend(moved.get(&pointer).map(|&before| (before, record)));
            if let Some(node) = self.node(id, pointer) {
                self.cast.entry(record).or_default().push(node);
            }
        }
    }

    fn add_store(&mut self, id: FunctionId, address: Operand, value: Operand, members: &Members) {
        let [variable, member] = self.cells_at(id, address, members);
        self.flow(id, value, variable);
        let holds_bytes = self.pointee(id, address).is_some_and(|it| self.is_byte_pointer(it));
        self.flow(id, value, member.filter(|_| holds_bytes || !self.is_plain(id, value)));
        let underlying = &self.input.underlying[id];
        let held = underlying.promotable(address).map(|local| underlying.of_content(local));
        if held.is_none_or(|it| it.base().is_none()) || members.contains_key(&value) {
            self.lose_track(id, value, members);
        }
    }

    fn add_call(&mut self, site: Point, call: &Call, result: Option<u32>, members: &Members) {
        let (Input { program, allocators, .. }, id) = (self.input, site.function);
        let by_type = || self.by_signature.get(&call.signature?);
        let mut callees: Callees = match (self.input.calls, program.function_named_by(call.callee))
        {
            (Some(calls), _) => calls.targets_at(site).collect(),
            (None, Some(callee)) => [callee].into_iter().collect(),
            (None, None) => by_type().cloned().unwrap_or_default(),
        };
        if callees.len() > 1 {
            callees.retain(|it| program.functions[*it].signature == call.signature);
        }
        let is_open = callees.len() > MAX_CALLEES;
        for callee in callees.into_iter().filter(|_| !is_open) {
            for (index, &argument) in call.arguments.iter().enumerate() {
                if !self.is_address(id, argument) {
                    continue;
                }
                let parameter = Operand::Register(Register::new(index));
                let is_declared = index < program.functions[callee].parameters.len();
                let to = match is_declared {
                    true => self.node(callee, parameter),
                    false => Some(self.cell(Cell::Variadic(callee))),
                };
                let first = self.edges.len();
                self.flow(id, argument, to);
                if self.is_plain(id, argument) || is_declared && self.is_plain(callee, parameter) {
                    self.one_way.extend(self.edges.drain(first..));
                }
                if let Some(to) = to.filter(|_| is_declared)
                    && self.pointee(callee, parameter).is_some_and(|it| self.is_void_pointer(it))
                {
                    self.bind_indirect(id, argument, to, members);
                }
            }
            let Some(result) = result else { continue };
            let Some(allocator) = allocators.get(callee) else {
                self.edges.push((self.result_of(callee), result));
                continue;
            };
            let passed = allocator.passed.iter().filter_map(|it| call.arguments.get(it.0 as usize));
            passed.for_each(|&it| self.flow(id, it, Some(result)));
            self.blocks.push(result);
            self.returns.push((self.result_of(callee), result));
        }
    }

    /// Links a `void **` parameter's pointee and the argument's pointee in both directions, since
    /// the callee may both read and write it.
    fn bind_indirect(
        &mut self,
        id: FunctionId,
        argument: Operand,
        parameter: u32,
        members: &Members,
    ) {
        let (types, behind) = (self.input.types, self.cell(Cell::BehindParameter(parameter)));
        for cell in self.cells_at(id, argument, members).into_iter().flatten() {
            self.edges.extend([(cell, behind), (behind, cell)]);
        }
        let held = self.pointee(id, argument).and_then(|it| types.get(it).pointee());
        if let Some(record) = held.and_then(|it| types.record(it)) {
            self.erased.entry(record).or_default().push(behind);
            self.cast.entry(record).or_default().push(behind);
        }
    }

    /// The nodes of the variable and the member at this address, each `None` if it is not tracked.
    fn cells_at(
        &mut self,
        id: FunctionId,
        address: Operand,
        members: &Members,
    ) -> [Option<u32>; 2] {
        let Input { program, types, underlying, .. } = self.input;
        let declared = self.pointee(id, address);
        let is_untyped = declared
            .is_none_or(|it| types.begins_with_void_pointer(it) || self.is_byte_pointer(it));
        let record = declared.and_then(|it| types.record(it));
        let member = members.get(&address).copied().or(record.map(|it| Cell::Member(it, 0)));
        // One LLVM struct type may stand for many source records, so its members get no cells.
        let is_source =
            |it: &_| !matches!(*it, Cell::Member(ty, _) if types.get(ty).is_machine_type);
        let held = declared.and_then(|it| types.get(it).pointee());
        let variable = match underlying[id].of(program, address).base() {
            // Track a local's erased types even if it is declared as `char *` or `int *`.
            Some(Base::Local(local)) if held.is_none_or(|it| types.record(it).is_none()) => {
                let node = self.first_node[id]
                    + program.functions[id].registers.len() as u32
                    + local.raw();
                Some(match member {
                    Some(Cell::Member(record, offset)) => {
                        self.cell(Cell::InLocal(node, record, offset))
                    }
                    _ => node,
                })
            }
            Some(Base::Global(global)) if is_untyped && member.is_none() => {
                Some(self.cell(Cell::Global(global)))
            }
            Some(Base::Parameter(index)) if is_untyped && member.is_none() => {
                Some(self.cell(Cell::BehindParameter(self.first_node[id] + index)))
            }
            _ => None,
        };
        let member = member.filter(|it| is_untyped && is_source(it));
        let is_void = declared.is_some_and(|it| self.is_void_pointer(it));
        let elsewhere = (is_void && variable.is_none()).then_some(Cell::Elsewhere);
        [variable, member.or(elsewhere).map(|it| self.cell(it))]
    }

    /// Whether the pointer is declared to point to bytes, numbers or pointers.
    fn is_plain(&self, id: FunctionId, pointer: Operand) -> bool {
        self.pointee(id, pointer).is_some_and(|it| !self.input.types.get(it).has_members())
    }

    fn record(&self, id: FunctionId, pointer: Operand) -> Option<TypeId> {
        self.input.types.record(self.pointee(id, pointer)?)
    }

    /// If `pointer` is a `void **`, links its pointee with `Cell::Elsewhere` in both directions:
    /// once stored or returned, `pointer` may be dereferenced anywhere.
    fn lose_track(&mut self, id: FunctionId, pointer: Operand, members: &Members) {
        if self.pointee(id, pointer).is_some_and(|it| self.is_void_pointer(it)) {
            let elsewhere = self.cell(Cell::Elsewhere);
            for cell in self.cells_at(id, pointer, members).into_iter().flatten() {
                self.edges.extend([(cell, elsewhere), (elsewhere, cell)]);
            }
        }
    }

    fn is_byte_pointer(&self, ty: TypeId) -> bool {
        let types = self.input.types;
        types.get(ty).pointee().is_some_and(|it| types.is_byte(it) && types.size(it) == 1)
    }

    fn is_void_pointer(&self, ty: TypeId) -> bool {
        matches!(self.input.types.get(ty).shape, Shape::Pointer(None))
    }

    fn flow(&mut self, id: FunctionId, value: Operand, to: Option<u32>) {
        let Some(to) = to else { return };
        let is_past_end = matches!(value, Operand::Register(it)
            if self.past_end.contains(self.first_node[id] + it.raw()));
        match self.pointee(id, value).and_then(|it| self.input.types.record(it)) {
            Some(_) if is_past_end => {}
            Some(record) => self.erased.entry(record).or_default().push(to),
            None => self.edges.extend(self.node(id, value).map(|from| (from, to))),
        }
    }

    /// The value's node. Only pointer registers not declared to point to a record have a node.
    fn node(&self, id: FunctionId, value: Operand) -> Option<u32> {
        let Operand::Register(register) = value else { return None };
        let parameter = self.input.statics[id].parameters.get(register.index()).copied().flatten();
        let pointee = self.pointee(id, value).or(parameter);
        (self.is_address(id, value)
            && pointee.is_none_or(|it| !self.input.types.get(it).has_members()))
        .then(|| self.first_node[id] + register.raw())
    }

    fn is_address(&self, id: FunctionId, value: Operand) -> bool {
        match value {
            Operand::Register(it) => {
                self.input.program.functions[id].registers[it] == ValueType::Pointer
            }
            _ => self.pointee(id, value).is_some(),
        }
    }

    fn pointee(&self, id: FunctionId, pointer: Operand) -> Option<TypeId> {
        let Input { program, types, statics, .. } = self.input;
        types.element(statics[id].pointee(program, types, &program.functions[id], pointer)?)
    }

    fn result_of(&self, id: FunctionId) -> u32 {
        let function = &self.input.program.functions[id];
        self.first_node[id] + (function.registers.len() + function.locals.len()) as u32
    }

    fn cell(&mut self, cell: Cell) -> u32 {
        let next = self.first_cell + self.cells.len() as u32;
        *self.cells.entry(cell).or_insert(next)
    }
}

fn addressed_by_signature(program: &Program) -> FxHashMap<SignatureId, Callees> {
    let mut addressed = FxHashMap::<_, Callees>::default();
    let mut note = |operand: Operand| {
        let function = program.function_named_by(operand);
        if let Some((function, signature)) =
            function.and_then(|it| Some((it, program.functions[it].signature?)))
        {
            let known = addressed.entry(signature).or_default();
            known.extend((!known.contains(&function)).then_some(function));
        }
    };
    for instruction in program.functions.iter().flat_map(|it| &it.instructions) {
        match &instruction.op {
            Op::Call(call) => call.arguments.iter().copied().for_each(&mut note),
            op => op.for_each_operand(&mut note),
        }
    }
    let initializers = program.globals.iter().filter_map(|it| it.initializer.as_ref());
    initializers.flat_map(|it| &it.addresses).for_each(|it| note(Operand::Constant(it.1)));
    addressed
}
