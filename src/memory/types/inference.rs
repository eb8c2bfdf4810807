//! Type inference for pointers: carries the source type of each pointee forward from declared
//! variables, in one pass over each unoptimised function.
//!
//! Casts leave no trace in the IR. A cast is detected where a pointer of one type is stored, passed
//! or used as another type, and is evidence that the two types can occupy the same memory.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Leaf, Types};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::program::{
    Constant, ConstantId, Field, Function, FunctionId, Op, Operand, Program, Register, Shape, Step,
    TypeId, ValueType,
};

/// The pointee types in one function. All ids are canonical, and `None` means `void` or unknown.
#[derive(Default)]
pub(crate) struct StaticTypes {
    pointees: IndexVec<Register, Option<TypeId>>,
    /// For the result of each [`Step::Member`], the record that it is a member of.
    records: FxHashMap<Register, Selection>,
    /// Each pointer that is stored, passed, returned or used as a pointer to another type.
    pub conversions: Vec<(Operand, TypeId)>,
    /// The declared pointee type of each parameter.
    pub parameters: Vec<Option<TypeId>>,
}

/// A member selection such as `&p->x`: the struct, class or union that it selects from.
#[derive(Clone, Copy)]
pub(crate) struct Selection {
    pub record: TypeId,
    /// The base pointer was not known to point to `record`, so the source must have cast it.
    pub is_cast: bool,
    pub member_size: u32,
}

struct Inference<'a> {
    program: &'a Program,
    types: Types,
    /// Maps each LLVM struct type to its source type, or to itself if there is no unique match.
    meanings: FxHashMap<TypeId, TypeId>,
    /// Maps (source type, LLVM struct type) to the struct at offset 0 of the source type that
    /// matches the LLVM type, if there is one.
    conforming: FxHashMap<(TypeId, TypeId), Option<TypeId>>,
}

pub(crate) fn infer(program: &Program) -> (Types, IndexVec<FunctionId, StaticTypes>) {
    let mut inference = Inference {
        program,
        types: Types::new(program),
        meanings: FxHashMap::default(),
        conforming: FxHashMap::default(),
    };
    let mut all: IndexVec<FunctionId, StaticTypes> =
        program.functions.iter().map(|function| inference.signature(function)).collect();
    for (id, function) in program.functions.iter_enumerated() {
        if function.is_as_written {
            let mut own =
                StaticTypes { parameters: all[id].parameters.clone(), ..StaticTypes::default() };
            inference.body(function, &mut own, &all);
            for (record, offset) in
                own.addressed_members(program, &inference.types, function, |_, _| false)
            {
                inference.types.addressed.entry(offset).or_default().insert(record);
            }
            all[id] = own;
        } else if function.is_optimised {
            inference.types.indexed = None;
        }
    }
    for (record, offset) in addressed_in_initializers(program, &inference.types) {
        inference.types.addressed.entry(offset).or_default().insert(record);
    }
    (inference.finish(), all)
}

impl StaticTypes {
    pub(crate) fn pointee(
        &self,
        program: &Program,
        types: &Types,
        function: &Function,
        pointer: Operand,
    ) -> Option<TypeId> {
        let declared = match pointer {
            Operand::Register(register) => return *self.pointees.get(register)?,
            _ if !function.is_as_written => return None,
            Operand::Local(local) => function.locals[local].variable.as_ref()?.ty,
            Operand::Constant(id) => match program.constants[id] {
                Constant::Global { global, offset } => {
                    let whole = program.globals[global].variable.as_ref()?.ty?;
                    return part_at(types, whole, offset);
                }
                _ => None,
            },
            Operand::Opaque => None,
        };
        declared.map(|ty| types.canonical(ty))
    }

    pub(crate) fn selection(&self, member: Register) -> Option<Selection> {
        self.records.get(&member).copied()
    }

    /// The members, as (struct, offset), whose address is used for more than a load or a store.
    /// Passing the address to a parameter for which `is_harmless` holds does not count.
    pub(crate) fn addressed_members(
        &self,
        program: &Program,
        types: &Types,
        function: &Function,
        is_harmless: impl Fn(FunctionId, usize) -> bool,
    ) -> Vec<(TypeId, u32)> {
        let mut members = index_vec![None; function.registers.len()] as IndexVec<Register, _>;
        let mut addressed = Vec::new();
        for instruction in &function.instructions {
            let note = |operand: Operand| {
                // The address of a first member needs no `getelementptr`. The only sign that it is
                // taken is that the variable's address is used as a pointer to a scalar.
                let is_scalar = || {
                    let mut casts = self.conversions.iter();
                    casts.any(|it| it.0 == operand && !types.get(it.1).has_members())
                };
                addressed.extend(match operand {
                    Operand::Register(register) => members[register],
                    Operand::Local(local) => {
                        let ty = function.locals[local].variable.as_ref().and_then(|it| it.ty);
                        ty.and_then(|it| member_in(types, it, 0)).filter(|_| is_scalar())
                    }
                    Operand::Constant(id) => member_of_global(program, types, id, is_scalar),
                    Operand::Opaque => None,
                });
            };
            let selected = match instruction.op {
                Op::Offset { step: Step::Member { offset: Some(offset), .. }, .. } => {
                    instruction.result.and_then(|it| Some((self.selection(it)?.record, offset)))
                }
                Op::Offset { base: Operand::Register(base), step: Step::Element { .. } } => {
                    members[base]
                }
                ref op => {
                    for_each_kept_operand(program, op, &is_harmless, note);
                    continue;
                }
            };
            instruction.result.inspect(|&result| members[result] = selected);
        }
        addressed
    }
}

impl Inference<'_> {
    /// Infers the parameters' pointee types from the variables that the prologue stores them in.
    fn signature(&self, function: &Function) -> StaticTypes {
        let declared = function.parameters.iter().map(|it| {
            it.pointee.as_ref().map_or(function.result_type.filter(|_| it.is_result), |it| it.ty)
        });
        let mut parameters: Vec<_> = declared.collect();
        for instruction in function.instructions.iter().take(function.prologue_len as usize) {
            if let Op::Store {
                address: Operand::Local(local), value: Operand::Register(value), ..
            } = instruction.op
                && let Some(parameter) = parameters.get_mut(value.index())
                && let Some(ty) = function.locals[local].variable.as_ref().and_then(|it| it.ty)
            {
                *parameter = parameter.or(self.program.types[ty].pointee());
            }
        }
        let canonical =
            |ty: Option<TypeId>| Some(self.types.canonical(ty.filter(|_| function.is_as_written)?));
        let parameters = parameters.into_iter().map(canonical).collect();
        StaticTypes { parameters, ..StaticTypes::default() }
    }

    fn body(
        &mut self,
        function: &Function,
        own: &mut StaticTypes,
        all: &IndexVec<FunctionId, StaticTypes>,
    ) {
        let program = self.program;
        own.pointees = index_vec![None; function.registers.len()];
        own.pointees.raw[..own.parameters.len()].copy_from_slice(&own.parameters);
        // `&p[1]` counts as array indexing only if the result is used as `p`'s type. Otherwise it
        // addresses the bytes that follow the record.
        let (mut indexed, mut past_end) =
            (FxHashSet::default(), FxHashMap::<Operand, TypeId>::default());
        // A cast from bytes to a struct reinterprets existing data (`parsed`), unless the function
        // also stores to that struct (`made`), in which case it is constructing a new one.
        let (mut parsed, mut made) = (Vec::new(), FxHashSet::default());
        for instruction in &function.instructions {
            let of = |operand: Operand| own.pointee(program, &self.types, function, operand);
            let mut uses = smallvec::SmallVec::<[(Operand, Option<TypeId>); 4]>::new();
            let pointee = match instruction.op {
                Op::Load { address, .. } => of(address).and_then(|ty| self.held_pointee(ty)),
                Op::Store { address, value, .. } => {
                    if let Operand::Register(address) = address {
                        made.extend(own.selection(address).map(|it| it.record));
                    }
                    uses.push((value, of(address).and_then(|ty| self.held_pointee(ty))));
                    None
                }
                Op::Offset { base, step: Step::Member { record, offset } } => {
                    let known = of(base);
                    let (record, is_cast) = self.selected(known, record);
                    let member = offset.and_then(|offset| self.member_at(record, offset));
                    let member_size = member.map_or(0, |it| self.types.size(it));
                    let selection = Selection { record, is_cast, member_size };
                    own.records.extend(instruction.result.zip(Some(selection)));
                    match is_cast {
                        true => uses.push((base, Some(record))),
                        false => indexed.extend(past_end.get(&base).copied()),
                    }
                    if offset.is_some() { member } else { Some(record) }
                }
                Op::Offset { base, step: Step::Advance { index, size } } => {
                    let element = of(base).and_then(|ty| self.types.element(ty));
                    let same = element.filter(|&ty| self.types.size(ty) == size);
                    match (same, instruction.result) {
                        (Some(ty), Some(result)) if program.integer(index) == Some(1) => {
                            past_end.insert(Operand::Register(result), ty);
                        }
                        _ => indexed.extend(same),
                    }
                    same
                }
                Op::Offset { base, step: Step::Element { size, .. } } => {
                    let is_array = |it| self.types.get(it).is_array();
                    let array = of(base).and_then(|ty| self.first_part(ty, is_array));
                    let element = array.and_then(|ty| self.types.element(ty));
                    element.filter(|&ty| self.types.size(ty) == size).or(array)
                }
                Op::Select { choices, .. } => {
                    common(choices.into_iter().filter(|&it| !program.is_null(it)).map(of))
                }
                Op::Phi(ref incoming) => {
                    common(incoming.iter().filter(|it| !program.is_null(it.1)).map(|it| of(it.1)))
                }
                Op::Call(ref call) => program.function_named_by(call.callee).and_then(|callee| {
                    let parameters = all[callee].parameters.iter().copied();
                    uses.extend(call.arguments.iter().copied().zip(parameters));
                    self.returned(&program.functions[callee])
                }),
                Op::Copy { to, from, size, .. } => {
                    let elements = [to, from].into_iter().filter_map(|it| past_end.get(&it));
                    let size = program.integer(size);
                    indexed
                        .extend(elements.filter(|&&ty| size == Some(self.types.size(ty).into())));
                    None
                }
                Op::Return(Some(value)) => {
                    uses.push((value, self.returned(function)));
                    None
                }
                _ => None,
            };
            for (pointer, wanted) in uses {
                let known = own.pointee(program, &self.types, function, pointer);
                indexed.extend(past_end.get(&pointer).copied().filter(|&ty| wanted == Some(ty)));
                let Some(wanted) =
                    wanted.filter(|&it| known != Some(it) && !program.is_null(pointer))
                else {
                    continue;
                };
                own.conversions.push((pointer, wanted));
                let element = known.and_then(|it| self.types.element(it));
                parsed.extend(element.is_some_and(|it| self.types.is_byte(it)).then_some(wanted));
                if !past_end.contains_key(&pointer) {
                    self.types.casts.extend(known.map(|known| (known, wanted)));
                }
            }
            if let Some(result) =
                instruction.result.filter(|&it| function.registers[it] == ValueType::Pointer)
            {
                own.pointees[result] = pointee;
            }
        }
        parsed.retain(|record| !made.contains(record));
        self.types.reinterpreted.extend(parsed.into_iter().map(TypeId::index));
        if let Some(all) = &mut self.types.indexed {
            all.extend(indexed.into_iter().map(TypeId::index));
        }
    }

    fn finish(self) -> Types {
        let Self { program, mut types, .. } = self;
        for (from, to) in types.casts.clone() {
            let is_number = types.get(to).is_integer();
            types.reinterpreted.extend(types.record(from).filter(|_| is_number).map(TypeId::index));
            let (Some(from), Some(to)) = (types.element(from), types.record(to)) else { continue };
            match types.record(from) {
                Some(_) if types.is_up_or_down_cast(from, to) => {}
                Some(_) => types.note_pun(from, to),
                None if types.get(from).is_pointer() => types.cast_from_scalar.insert(to.index()),
                None => {}
            }
        }
        types.chain_puns();
        let globals = program.globals.iter().map(|global| &global.variable);
        let locals =
            program.functions.iter().flat_map(|it| &it.locals).map(|local| &local.variable);
        globals.chain(locals).filter_map(|it| it.as_ref()?.ty).for_each(|ty| types.instantiate(ty));
        types
    }

    fn returned(&self, function: &Function) -> Option<TypeId> {
        self.types.get(function.result_type.filter(|_| function.is_as_written)?).pointee()
    }

    /// If `ty` has a pointer at offset 0, the type that this pointer points to.
    fn held_pointee(&self, ty: TypeId) -> Option<TypeId> {
        let is_scalar_or_union =
            |it| !matches!(self.types.get(it).shape, Shape::Record(_) | Shape::Array(_));
        let held = self.types.get(self.first_part(ty, is_scalar_or_union)?);
        // In a union of one pointer and some integers, a loaded pointer must be that member.
        let is_number = |it: &&Field| self.types.get(it.ty).is_integer();
        match held.fields().iter().filter(|it| !is_number(it)).collect::<Vec<_>>()[..] {
            [only] => self.types.get(only.ty).pointee(),
            _ => held.pointee(),
        }
    }

    /// The outermost type at offset 0 of `ty` that satisfies `is_wanted`. Unions are not entered.
    fn first_part(&self, ty: TypeId, is_wanted: impl Fn(TypeId) -> bool) -> Option<TypeId> {
        let inner = |&ty: &TypeId| match self.types.get(ty).shape {
            Shape::Array(element) => element,
            Shape::Record(_) => self.member_at(ty, 0),
            _ => None,
        };
        std::iter::successors(Some(ty), inner).find(|&part| is_wanted(part))
    }

    fn member_at(&self, record: TypeId, offset: u32) -> Option<TypeId> {
        let Shape::Record(fields) = &self.types.get(record).shape else { return None };
        let start = u64::from(offset) * 8;
        let here = fields[fields.partition_point(|field| field.offset_bits < start)..].iter();
        let takes_space = |field: &&Field| {
            !self.types.get(field.ty).has_members() || self.types.record(field.ty).is_some()
        };
        here.take_while(|field| field.offset_bits == start).find(takes_space).map(|field| field.ty)
    }

    /// The source record from which a `getelementptr` of this LLVM type selects a member, and
    /// whether the pointer had to be cast to that record.
    fn selected(&mut self, known: Option<TypeId>, machine: TypeId) -> (TypeId, bool) {
        let (types, machine) = (&self.types, self.types.canonical(machine));
        let part = known.and_then(|known| {
            *self.conforming.entry((known, machine)).or_insert_with(|| {
                let records = types.flattened(types.element(known)?).records.iter();
                let first = records.filter(|part| part.0.meets(Offsets::ZERO)).map(|part| part.1);
                let mut fitting = first.filter(|&it| {
                    it == machine || types.conforms(it, machine) && is_namesake(types, it, machine)
                });
                // Union members may share a layout but differ in type, so reject ambiguous matches.
                let outermost = fitting.next()?;
                let is_inside =
                    |it| types.flattened(outermost).records.iter().any(|part| part.1 == it);
                fitting.all(is_inside).then_some(outermost)
            })
        });
        match part {
            // A pointer to a union may point to an object of any one member's type.
            Some(part) => (part, known.is_some_and(|it| it != part && types.get(it).is_union())),
            None => {
                (*self.meanings.entry(machine).or_insert_with(|| meaning(types, machine)), true)
            }
        }
    }
}

/// The unique source record that matches the LLVM struct type `machine`, or else `machine` itself.
pub(crate) fn meaning(types: &Types, machine: TypeId) -> TypeId {
    let layout = types.get(machine);
    let same_size =
        types.source_records_by_size.get(&layout.size_bits).into_iter().flatten().copied();
    let mut candidates: Vec<TypeId> = same_size.filter(|&it| types.conforms(it, machine)).collect();
    candidates.retain(|&it| is_namesake(types, it, machine));
    if let [only] = candidates[..] { only } else { machine }
}

impl Types {
    /// Whether `inferred` is the source record `source`, or an LLVM type that may stand for it.
    pub(crate) fn may_mean(&self, inferred: TypeId, source: TypeId) -> bool {
        inferred == source
            || self.get(inferred).is_machine_type
                && self.conforms(source, inferred)
                && is_namesake(self, source, inferred)
    }
}

/// Whether the two types have the same name, apart from the scopes and template arguments that
/// LLVM's names lack.
fn is_namesake(types: &Types, source: TypeId, machine: TypeId) -> bool {
    let [source, machine] = [source, machine].map(|ty| {
        let name = types.get(ty).name.trim_end();
        let mut depth = 0;
        let outside_brackets = |&it: &char| {
            depth += i32::from(it == '<') - i32::from(it == '>');
            depth == 0 && it != '>'
        };
        let bare: String = name.chars().filter(outside_brackets).collect();
        bare.rsplit("::").next().unwrap_or_default().to_owned()
    });
    source == machine || source.is_empty() || machine.is_empty() || machine == "anon"
}

/// The members, as (struct, offset), whose address appears in a global's initialiser.
pub(crate) fn addressed_in_initializers(program: &Program, types: &Types) -> Vec<(TypeId, u32)> {
    let mut addressed = Vec::new();
    for global in &program.globals {
        let ty = global.variable.as_ref().and_then(|it| types.element(it.ty?));
        for &(offset, constant) in global.initializer.iter().flat_map(|it| &it.addresses) {
            let is_scalar = || {
                let pointee =
                    ty.and_then(|ty| types.get(leaf_at(types, ty, offset as i64)?.ty).pointee());
                pointee.is_none_or(|it| !types.get(it).has_members())
            };
            addressed.extend(member_of_global(program, types, constant, is_scalar));
        }
    }
    addressed
}

/// Visits the operands that `op` may copy or store, skipping those only dereferenced or compared.
fn for_each_kept_operand(
    program: &Program,
    op: &Op,
    is_harmless: impl Fn(FunctionId, usize) -> bool,
    mut visit: impl FnMut(Operand),
) {
    match op {
        Op::Load { .. } | Op::Copy { .. } | Op::Fill { .. } | Op::Touch { .. } => {}
        Op::Compare { .. } => {}
        Op::Store { value, .. } => visit(*value),
        Op::Call(call) => {
            let (callee, arguments) =
                (program.direct_callee(op), call.arguments.iter().enumerate());
            let kept = arguments.filter(|it| !callee.is_some_and(|to| is_harmless(to, it.0)));
            kept.for_each(|it| visit(*it.1));
        }
        _ => op.for_each_operand(visit),
    }
}

/// The member of a global that a constant address points to. The global's own address counts as
/// that of its first member only if it is used as a pointer to a scalar.
fn member_of_global(
    program: &Program,
    types: &Types,
    address: ConstantId,
    is_scalar: impl Fn() -> bool,
) -> Option<(TypeId, u32)> {
    let Constant::Global { global, offset } = program.constants[address] else { return None };
    member_in(types, program.globals[global].variable.as_ref()?.ty?, offset)
        .filter(|_| offset != 0 || is_scalar())
}

fn member_in(types: &Types, whole: TypeId, offset: i64) -> Option<(TypeId, u32)> {
    Some(leaf_at(types, types.record(types.element(whole)?)?, offset)?.member)
}

fn leaf_at(types: &Types, element: TypeId, offset: i64) -> Option<&Leaf> {
    let at = Offsets::exactly(offset.checked_rem(types.size(element).into())?);
    types.flattened(element).leaves.iter().find(|leaf| leaf.elements(types).meets(at))
}

/// The type of the outermost member or element of `whole` that starts at `offset`.
fn part_at(types: &Types, whole: TypeId, offset: i64) -> Option<TypeId> {
    let element = types.element(whole)?;
    let at = Offsets::exactly(offset.checked_rem(types.size(element).into())?);
    let flattened = types.flattened(element);
    let leaves = flattened.leaves.iter().map(|leaf| (leaf.elements(types), leaf.ty));
    let mut parts = flattened.records.iter().copied().chain(leaves);
    let is_in_union = flattened.records.iter().any(|&(start, ty)| {
        types.get(ty).is_union() && Extent::new(start, types.size(ty)).overlaps(Extent::new(at, 1))
    });
    match offset {
        0 => Some(types.canonical(whole)),
        _ if is_in_union => None,
        _ => parts.find(|part| part.0.meets(at)).map(|part| part.1),
    }
}

fn common(mut types: impl Iterator<Item = Option<TypeId>>) -> Option<TypeId> {
    let first = types.next()??;
    types.all(|other| other == Some(first)).then_some(first)
}
