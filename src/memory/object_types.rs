//! Infers the type of each object: variables, compiler temporaries and heap allocation sites.
//!
//! A heap block or a temporary gets the type that its function first uses it as. In
//! `struct Node *n = malloc(size)`, the block is a `Node`.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::allocators::Allocators;
use super::strided_offsets::Offsets;
use super::types::{ObjectType, StaticTypes, Types, meaning};
use super::underlying_objects::{AllUnderlying, LocalUse, UnderlyingObjects};
use crate::program::{
    Function, FunctionId, GlobalId, LocalId, Op, Operand, Point, Program, Shape, SourceVariable,
    TypeId, ValueType,
};

/// A heap block's address is followed through at most this many locals to find the block's type.
const MAX_COPIES: usize = 3;

#[derive(Default)]
pub(super) struct ObjectTypes {
    sites: FxHashMap<Point, ObjectType>,
    temporaries: FxHashMap<(FunctionId, LocalId), ObjectType>,
    /// The type of the blocks that each allocator returns, if they all have the same type.
    results: FxHashMap<FunctionId, ObjectType>,
    /// The source type that corresponds to each temporary's LLVM struct type.
    meanings: FxHashMap<TypeId, TypeId>,
}

/// The types to which one function converts its pointers.
struct Uses<'a> {
    function: &'a Function,
    converted: FxHashMap<Operand, SmallVec<[TypeId; 2]>>,
    /// Maps a value to the phis and locals that it is copied to, and such a local to its loads.
    copies: FxHashMap<Operand, SmallVec<[Operand; 2]>>,
    underlying: &'a UnderlyingObjects,
}

impl ObjectTypes {
    pub(super) fn find(
        program: &Program,
        underlying: &AllUnderlying,
        statics: &IndexVec<FunctionId, StaticTypes>,
        allocators: &Allocators,
        types: &mut Types,
    ) -> Self {
        let mut found = Self::default();
        let others = program.functions.indices().filter(|&id| allocators.get(id).is_none());
        for id in allocators.callees_first().chain(others) {
            let function = &program.functions[id];
            found.add_temporaries(function, id, &statics[id], types);
            let mut uses = None;
            for (instruction, code) in function.instructions.iter_enumerated() {
                let (inner, sizes) = match &code.op {
                    Op::Allocate { size, .. } => (None, std::slice::from_ref(size)),
                    Op::Call(call) => match allocators.run_by(program, call).next() {
                        Some((callee, _)) => {
                            (found.results.get(&callee).copied(), &*call.arguments)
                        }
                        None => continue,
                    },
                    _ => continue,
                };
                let Some(block) = code.result else { continue };
                let uses =
                    uses.get_or_insert_with(|| Uses::new(function, &statics[id], &underlying[id]));
                let ty = uses.type_of_block(program, types, Operand::Register(block), sizes, inner);
                found.sites.insert(Point::new(id, instruction), ty);
            }
            let sources = allocators.get(id).into_iter().flat_map(|it| &it.sources);
            let mut made = sources.map(|(point, offsets)| {
                found.sites.get(point).filter(|_| *offsets == Offsets::ZERO)
            });
            let agreed =
                made.next().filter(|first| made.all(|other| other == *first)).flatten().copied();
            let record = function.result_type.and_then(|ty| types.record(types.get(ty).pointee()?));
            let record = record.filter(|_| allocators.get(id).is_some());
            let declared = record.map(|record| ObjectType::of_block(types, record));
            let result = agreed.filter(|it| it.element.is_some()).or(declared);
            found.results.extend(result.map(|ty| (id, ty)));
        }
        let made = found.sites.values().chain(found.temporaries.values());
        made.filter_map(|it| it.element).for_each(|ty| types.instantiate(ty));
        found
    }

    pub(super) fn of_site(&self, site: Point) -> ObjectType {
        self.sites.get(&site).copied().unwrap_or_default()
    }

    pub(super) fn of_global(&self, program: &Program, types: &Types, id: GlobalId) -> ObjectType {
        let global = &program.globals[id];
        declared(types, global.variable.as_ref(), global.size)
    }

    pub(super) fn of_local(
        &self,
        program: &Program,
        types: &Types,
        function: FunctionId,
        id: LocalId,
    ) -> ObjectType {
        let local = &program.functions[function].locals[id];
        let temporary = self.temporaries.get(&(function, id)).copied();
        temporary.unwrap_or_else(|| declared(types, local.variable.as_ref(), local.size))
    }

    fn add_temporaries(
        &mut self,
        function: &Function,
        id: FunctionId,
        statics: &StaticTypes,
        types: &Types,
    ) {
        for &(pointer, ty) in &statics.conversions {
            if let Operand::Local(local) = pointer
                && function.locals[local].variable.is_none()
                && function.locals[local].size == Some(types.size(ty).into())
                && !types.is_byte(ty)
            {
                let element = types.element(ty);
                let ty = ObjectType { element, is_declared: true, ..ObjectType::default() };
                self.temporaries.entry((id, local)).or_insert(ty);
            }
        }
        for (local, machine) in function.locals.iter_enumerated().filter_map(|(local, it)| {
            Some((local, it.machine_type.filter(|_| it.variable.is_none())?))
        }) {
            self.temporaries.entry((id, local)).or_insert_with(|| {
                let machine = types.canonical(machine);
                let record =
                    *self.meanings.entry(machine).or_insert_with(|| meaning(types, machine));
                ObjectType { is_declared: true, ..ObjectType::of_record(record) }
            });
        }
    }
}

fn declared(types: &Types, variable: Option<&SourceVariable>, size: Option<u64>) -> ObjectType {
    let Some(ty) = variable.and_then(|it| it.ty) else { return ObjectType::default() };
    let Some(element) = types.element(ty).filter(|&it| !types.is_byte(it)) else {
        return ObjectType::default();
    };
    let is_array = types.get(ty).is_array() || size.is_none();
    let has_tail = !is_array && size > Some(types.size(ty).into());
    ObjectType { element: Some(element), is_array, has_tail, is_declared: true }
}

impl<'a> Uses<'a> {
    fn new(
        function: &'a Function,
        statics: &StaticTypes,
        underlying: &'a UnderlyingObjects,
    ) -> Self {
        let (converted, copies) = Default::default();
        let mut uses = Self { function, converted, copies, underlying };
        for &(pointer, ty) in &statics.conversions {
            uses.converted.entry(pointer).or_default().push(ty);
        }
        for instruction in &function.instructions {
            let result = instruction.result.map(Operand::Register);
            let is_promotable = |address| underlying.promotable(address).is_some();
            let mut copy = |from, to: Option<_>| uses.copies.entry(from).or_default().extend(to);
            match instruction.op {
                Op::Store { address, value, .. } if is_promotable(address) => {
                    copy(value, Some(address))
                }
                Op::Load { address, .. } if is_promotable(address) => copy(address, result),
                Op::Phi(ref incoming) => incoming.iter().for_each(|it| copy(it.1, result)),
                _ => {}
            }
        }
        uses
    }

    /// Infers the type of a new heap block. `sizes` are the allocation call's arguments, and
    /// `inner` is the type, if any, that was inferred for the block inside the called allocator.
    fn type_of_block(
        &self,
        program: &Program,
        types: &Types,
        block: Operand,
        sizes: &[Operand],
        inner: Option<ObjectType>,
    ) -> ObjectType {
        let is_size_of =
            |size: &Operand, ty: TypeId| program.integer(*size) == Some(types.size(ty).into());
        let later = self.later_types(block);
        let is_typed = |ty: &TypeId| !types.is_byte(*ty) && types.size(*ty) > 0;
        let of_that_size = later.iter().map(|it| it.0).filter_map(|ty| types.record(ty));
        let of_that_size =
            of_that_size.into_iter().find(|&ty| sizes.iter().any(|size| is_size_of(size, ty)));
        let direct = later.iter().filter(|it| it.1 == Certainty::First);
        let first = inner.and_then(|it| it.element).or(direct.map(|it| it.0).find(is_typed));
        let extended = first.map(|first| {
            let sure = later.iter().filter(|it| it.1 != Certainty::Possible);
            let sure = sure.filter_map(|it| types.record(it.0));
            let longer = sure.filter(|&ty| {
                types.size(ty) > types.size(first) && types.is_up_or_down_cast(first, ty)
            });
            longer
                .max_by_key(|&ty| (matches!(types.get(ty).shape, Shape::Record(_)), types.size(ty)))
                .unwrap_or(first)
        });
        let chosen = if inner.is_some() { extended } else { of_that_size.or(extended) };
        let Some(element) = chosen.and_then(|ty| types.element(ty)).filter(is_typed) else {
            return ObjectType::default();
        };
        if let Some(inner) = inner.filter(|it| it.element == Some(element)) {
            return inner;
        }
        let is_number = |size: &&Operand| match **size {
            Operand::Register(register) => self.function.registers[register] != ValueType::Pointer,
            size => size == Operand::Opaque || program.integer(size).is_some(),
        };
        let numbers: SmallVec<[_; 2]> = sizes.iter().filter(is_number).collect();
        let is_one = inner.is_none() && matches!(numbers[..], [size] if is_size_of(size, element));
        if is_one { ObjectType::of_record(element) } else { ObjectType::of_block(types, element) }
    }

    /// The types that the block's address is converted to, nearest conversion first.
    fn later_types(&self, block: Operand) -> Vec<(TypeId, Certainty)> {
        let (mut types, mut holders) = (Vec::new(), vec![(block, Certainty::First)]);
        for _ in 0..=2 * MAX_COPIES {
            for (holder, certainty) in std::mem::take(&mut holders) {
                types.extend(
                    self.converted.get(&holder).into_iter().flatten().map(|&ty| (ty, certainty)),
                );
                for &next in self.copies.get(&holder).into_iter().flatten() {
                    let further = match next {
                        Operand::Local(local)
                            if self.underlying.local_uses[local]
                                == (LocalUse::Promotable { stores: 1 }) =>
                        {
                            Certainty::Sure
                        }
                        Operand::Local(_) => Certainty::Possible,
                        _ => Certainty::First,
                    };
                    if holders.iter().all(|it| it.0 != next) {
                        holders.push((next, certainty.max(further)));
                    }
                }
            }
        }
        types
    }
}

/// How certain it is that a cast pointer holds the address of the block whose type is sought.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Certainty {
    /// The pointer is the allocation's own result.
    First,
    /// The pointer is loaded from a local that is assigned only once.
    Sure,
    Possible,
}
