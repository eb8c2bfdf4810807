//! Finds the class member that an address refers to, using the declared types along its
//! computation: `this->head->size` is `Node::size` if `head` is a `Node *`.

use rustc_hash::FxHashMap;

use crate::check::function_queries::Code;
use crate::program::{Constant, Field, Op, Operand, Program, Shape, Step, Type, TypeId};

/// Bounds the walk along a very long expression, or through cyclic types in corrupt bitcode.
const MAX_DEPTH: usize = 32;

pub(super) struct MemberTypes<'p> {
    program: &'p Program,
    /// Class definitions by name, to find the members of a class that a module only declares.
    definitions: FxHashMap<&'p str, TypeId>,
}

/// An address `offset` bytes into an object of type `ty`.
#[derive(Clone, Copy)]
pub(super) struct TypedAddress {
    pub ty: TypeId,
    pub offset: u64,
}

impl<'p> MemberTypes<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let types = program.types.iter_enumerated();
        let named =
            types.filter(|(_, ty)| !ty.is_machine_type && !ty.name.is_empty() && ty.has_members());
        Self { program, definitions: named.map(|(id, ty)| (&*ty.name, id)).collect() }
    }

    pub(super) fn get(&self, ty: TypeId) -> &'p Type {
        let own = &self.program.types[ty];
        let is_declaration = matches!(own.shape, Shape::Other) && !own.name.is_empty();
        let definition = is_declaration.then(|| self.definitions.get(&*own.name)).flatten();
        definition.map_or(own, |&id| &self.program.types[id])
    }

    /// The type and offset that the address points to, by declared types. Casts are ignored.
    pub(super) fn typed(&self, code: &Code, address: Operand) -> Option<TypedAddress> {
        self.typed_within(code, address, MAX_DEPTH)
    }

    fn typed_within(&self, code: &Code, address: Operand, depth: usize) -> Option<TypedAddress> {
        let start = |ty| TypedAddress { ty, offset: 0 };
        let inner = |operand| self.typed_within(code, operand, depth.checked_sub(1)?);
        match address {
            Operand::Local(local) => code.function.locals[local].variable.as_ref()?.ty.map(start),
            Operand::Constant(id) => match self.program.constants[id] {
                Constant::Global { global, offset } => Some(TypedAddress {
                    ty: self.program.globals[global].variable.as_ref()?.ty?,
                    offset: offset.try_into().ok()?,
                }),
                _ => None,
            },
            Operand::Register(register)
                if let Some(parameter) = code.function.parameters.get(register.index()) =>
            {
                parameter.pointee.as_ref()?.ty.map(start)
            }
            _ => match code.definition(address)?.op {
                Op::Load { address, .. } => {
                    self.get(self.scalar_at(inner(address)?)?).pointee().map(start)
                }
                Op::Call(ref call) => {
                    let callee =
                        &self.program.functions[self.program.function_named_by(call.callee)?];
                    self.get(callee.result_type?).pointee().map(start)
                }
                Op::Offset { base, step } => {
                    let base = inner(base)?;
                    let distance = match step {
                        Step::Field(offset) | Step::Member { offset: Some(offset), .. } => {
                            offset.into()
                        }
                        // A byte-sized step is a cast to a base class. Any other array index is
                        // treated as index 0.
                        Step::Advance { index, size: 1 } => {
                            self.program.integer(index)?.try_into().ok()?
                        }
                        Step::Member { .. } | Step::Element { .. } | Step::Advance { .. } => 0,
                    };
                    Some(TypedAddress { offset: base.offset.checked_add(distance)?, ..base })
                }
                _ => None,
            },
        }
    }

    fn scalar_at(&self, at: TypedAddress) -> Option<TypeId> {
        let mut found = (at.offset == 0).then_some(at.ty).filter(|&ty| self.get(ty).is_pointer());
        self.for_each_scalar(at, 1, |_, field| found = found.or(Some(field.ty)));
        let ty = found?;
        if let Shape::Array(element) = self.get(ty).shape { element } else { Some(ty) }
    }

    /// Visits each non-class member in the `size` bytes at `at`, with its enclosing class.
    pub(super) fn for_each_scalar(
        &self,
        at: TypedAddress,
        size: u64,
        mut visit: impl FnMut(&'p Type, &'p Field),
    ) {
        let start = at.offset.saturating_mul(8);
        let mut pending =
            vec![(at.ty, start, start.saturating_add(size.saturating_mul(8)), MAX_DEPTH)];
        while let Some((ty, start, end, depth)) = pending.pop() {
            let (class, Some(depth)) = (self.get(ty), depth.checked_sub(1)) else { continue };
            if let Shape::Array(Some(element)) = class.shape {
                let first = start.checked_rem(self.get(element).size_bits).unwrap_or(0);
                pending.push((element, first, first.saturating_add(end - start), depth));
            }
            for field in class.fields() {
                let field_end =
                    field.offset_bits.saturating_add(field.size_bits.max(self.base_size(field)));
                if field.offset_bits >= end || field_end <= start {
                    continue;
                }
                if self.has_classes(field.ty) {
                    pending.push((
                        field.ty,
                        start.saturating_sub(field.offset_bits),
                        end - field.offset_bits,
                        depth,
                    ));
                } else {
                    visit(class, field);
                }
            }
        }
    }

    fn base_size(&self, field: &Field) -> u64 {
        if self.get(field.ty).has_members() { self.get(field.ty).size_bits } else { 0 }
    }

    fn has_classes(&self, ty: TypeId) -> bool {
        match self.get(ty).shape {
            Shape::Array(Some(element)) => self.get(element).has_members(),
            _ => self.get(ty).has_members(),
        }
    }
}
