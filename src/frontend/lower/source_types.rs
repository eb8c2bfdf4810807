//! Lowers source types, from debug information or else from LLVM's own types.

use super::Lowerer;
use crate::frontend::llvm::{self, Metadata, MetadataKind};
use crate::program::{Field, Shape, Type, TypeId};

// Operand indices in LLVM 22's debug type nodes.
const SCOPE: u32 = 1;
const NAME: u32 = 2;
const SIZE: u32 = 3;
const OFFSET: u32 = 4;
const BASE: u32 = 5;
const ELEMENTS: u32 = 6;
const IDENTIFIER: u32 = 9;
const SIGNATURE_TYPES: u32 = 5;
const SUBPROGRAM_TYPE: u32 = 4;
const RETAINED_TYPES: u32 = 5;

// DWARF's tags.
const ARRAY: u16 = 0x01;
const CLASS: u16 = 0x02;
const ENUMERATION: u16 = 0x04;
const MEMBER: u16 = 0x0d;
const POINTER: u16 = 0x0f;
const REFERENCE: u16 = 0x10;
const STRUCTURE: u16 = 0x13;
const SUBROUTINE: u16 = 0x15;
const TYPEDEF: u16 = 0x16;
const UNION: u16 = 0x17;
const INHERITANCE: u16 = 0x1c;
const BASIC: u16 = 0x24;
const VARIANT_PART: u16 = 0x33;
const RVALUE_REFERENCE: u16 = 0x42;
/// Tags to look through: typedef, const, volatile, restrict, template alias, atomic and immutable.
const TRANSPARENT: [u16; 7] = [TYPEDEF, 0x26, 0x35, 0x37, 0x43, 0x47, 0x4b];

// LLVM's `DIFlags`.
const DECLARATION: i32 = 1 << 2;
const VIRTUAL: i32 = 1 << 5;
const STATIC_MEMBER: i32 = 1 << 12;

/// Bounds the walk through typedefs, which may form a cycle in a damaged file.
const MAX_TYPEDEFS: usize = 1000;

impl Lowerer<'_> {
    pub(super) fn described_type(&mut self, node: Metadata) -> Option<TypeId> {
        let id = self.reserve(node);
        while let Some((node, id)) = self.cache.pending_types.pop() {
            self.out.program.types[id].shape = self.shape(node, id);
        }
        id
    }

    /// Adds the types that the source names in casts, which may not be the type of any variable.
    pub(super) fn add_cast_types(&mut self) {
        let module = self.module;
        let units = module.compile_unit_nodes().into_iter();
        for list in units.filter_map(|unit| module.child(unit, RETAINED_TYPES)) {
            for node in (0..module.child_count(list)).filter_map(|it| module.child(list, it)) {
                self.described_type(node);
            }
        }
    }

    pub(super) fn result_type(&mut self, subprogram: Metadata) -> Option<TypeId> {
        let types =
            self.module.child(self.module.child(subprogram, SUBPROGRAM_TYPE)?, SIGNATURE_TYPES)?;
        self.described_type(self.module.child(types, 0)?)
    }

    pub(super) fn machine_type(&mut self, ty: llvm::Type) -> TypeId {
        let mut pending = Vec::new();
        let id = self.reserve_machine_type(ty, &mut pending);
        while let Some((record, id)) = pending.pop() {
            if record.is_array() {
                let element = self.reserve_machine_type(record.element(), &mut pending);
                self.out.program.types[id].shape = Shape::Array(Some(element));
                continue;
            }
            let fields = (0..record.field_count()).filter_map(|index| {
                let offset_bits = self.layout.field_offset(record, index)?.checked_mul(8)?;
                let ty = self.reserve_machine_type(record.field(index), &mut pending);
                let size_bits = self.out.program.types[ty].size_bits;
                Some(Field { name: index.to_string(), offset_bits, size_bits, ty })
            });
            self.out.program.types[id].shape = Shape::Record(fields.collect());
        }
        id
    }

    fn reserve_machine_type(
        &mut self,
        ty: llvm::Type,
        pending: &mut Vec<(llvm::Type, TypeId)>,
    ) -> TypeId {
        *self.cache.machine_types.entry(ty).or_insert_with(|| {
            let shape = match ty.integer_bits() {
                Some(bits) => Shape::Integer { is_signed: bits > 1 },
                None if ty.is_pointer() => Shape::Pointer(None),
                None if ty.is_union() => Shape::Union(Vec::new()),
                None => Shape::Other,
            };
            let size_bits = self.layout.size(ty).unwrap_or(0).saturating_mul(8);
            // `llvm-link` merges structs of equal layout, so names in a merged module may be wrong.
            let name = match self.module.compile_units() {
                1 => String::from_utf8_lossy(ty.struct_name())
                    .split('.')
                    .nth(1)
                    .unwrap_or_default()
                    .to_owned(),
                _ => String::new(),
            };
            let made = Type { name, size_bits, shape, is_machine_type: true, ..Type::default() };
            let id = self.out.program.types.push(made);
            if ty.is_array() || ty.is_struct() && ty.is_sized() && !ty.is_union() {
                pending.push((ty, id));
            }
            id
        })
    }

    /// Returns the type's id. A new type is queued in `pending_types` to get its shape later.
    fn reserve(&mut self, node: Metadata) -> Option<TypeId> {
        if let Some(&known) = self.cache.described_types.get(&node) {
            return known;
        }
        let id = self.without_qualifiers(node).and_then(|bare| {
            *self.cache.described_types.entry(bare).or_insert_with(|| {
                let size_bits = match (self.module.child_number(bare, SIZE), bare.tag()) {
                    (None | Some(0), POINTER | REFERENCE | RVALUE_REFERENCE) => {
                        8 * u64::from(self.layout.pointer_size())
                    }
                    (size, _) => size.unwrap_or(0),
                };
                let id = self.out.program.types.push(Type { size_bits, ..Type::default() });
                self.cache.pending_types.push((bare, id));
                Some(id)
            })
        });
        self.cache.described_types.insert(node, id);
        if let Some(id) = id.filter(|&id| self.out.program.types[id].name.is_empty()) {
            self.out.program.types[id].name = self.record_name(node);
        }
        id
    }

    /// The name of a struct, class or union; if it is anonymous, that of its innermost typedef.
    fn record_name(&self, node: Metadata) -> String {
        let is_record = |bare: &Metadata| matches!(bare.tag(), STRUCTURE | CLASS | UNION);
        let Some(bare) = self.without_qualifiers(node).filter(is_record) else {
            return String::new();
        };
        let typedefs = std::iter::successors(Some(node), |&node| self.module.child(node, BASE))
            .take_while(|&node| node != bare)
            .filter(|node| node.tag() == TYPEDEF);
        let has_name = |&node: &Metadata| !self.module.child_text(node, NAME).is_empty();
        Some(bare).filter(has_name).or_else(|| typedefs.last()).map_or(String::new(), |named| {
            let name = self.module.child_text(named, NAME).into_owned();
            self.qualify(name, self.module.child(named, SCOPE))
        })
    }

    fn without_qualifiers(&self, node: Metadata) -> Option<Metadata> {
        std::iter::successors(Some(node), |&node| self.module.child(node, BASE))
            .take(MAX_TYPEDEFS)
            .take_while(|&node| is_type(node))
            .find(|node| !TRANSPARENT.contains(&node.tag()))
    }

    fn base(&self, node: Metadata) -> Option<Metadata> {
        self.without_qualifiers(self.module.child(node, BASE)?)
    }

    fn shape(&mut self, node: Metadata, id: TypeId) -> Shape {
        match node.tag() {
            BASIC => self.basic_shape(node),
            ENUMERATION => match self.base(node) {
                Some(base) => self.basic_shape(base),
                None => Shape::Integer { is_signed: true },
            },
            POINTER => Shape::Pointer(self.reserve_base(node)),
            REFERENCE | RVALUE_REFERENCE => Shape::Reference(self.reserve_base(node)),
            STRUCTURE | CLASS | UNION => self.record(node, id),
            ARRAY => Shape::Array(self.reserve_base(node)),
            SUBROUTINE => Shape::Function,
            _ => Shape::Other,
        }
    }

    fn reserve_base(&mut self, node: Metadata) -> Option<TypeId> {
        self.reserve(self.module.child(node, BASE)?)
    }

    fn basic_shape(&self, node: Metadata) -> Shape {
        let text = self.module.print(node);
        let has = |encoding| text.contains(encoding);
        if has("DW_ATE_signed") {
            Shape::Integer { is_signed: true }
        } else if has("DW_ATE_unsigned") || has("DW_ATE_boolean") || has("DW_ATE_UTF") {
            Shape::Integer { is_signed: false }
        } else {
            Shape::Other
        }
    }

    fn record(&mut self, node: Metadata, id: TypeId) -> Shape {
        let module = self.module;
        let mut key = module.child_text(node, IDENTIFIER);
        if key.is_empty() {
            key = module.child_text(node, NAME);
        }
        if node.type_flags() & DECLARATION != 0 {
            self.out.records.declarations.push((key.into_owned(), id));
            return Shape::Other;
        }
        if !key.is_empty() {
            self.out.records.definitions.entry(key.into_owned()).or_default().push(id);
        }
        let shape = if node.tag() == UNION { Shape::Union } else { Shape::Record };
        let mut fields = Vec::new();
        let Some(list) = module.child(node, ELEMENTS) else { return shape(fields) };
        let members = (0..module.child_count(list)).filter_map(|index| module.child(list, index));
        for member in members.filter(|&member| is_type(member)) {
            match member.tag() {
                // A Rust enum: its variants overlap.
                VARIANT_PART => return Shape::Union(Vec::new()),
                INHERITANCE if member.type_flags() & VIRTUAL != 0 => {
                    self.out.program.types[id].has_virtual_base = true;
                }
                MEMBER | INHERITANCE if member.type_flags() & STATIC_MEMBER == 0 => {
                    fields.extend(self.field(member));
                }
                _ => {}
            }
        }
        fields.sort_by_key(|field| field.offset_bits);
        shape(fields)
    }

    fn field(&mut self, member: Metadata) -> Option<Field> {
        let module = self.module;
        let ty = self.reserve(module.child(member, BASE)?)?;
        let size_bits = module.child_number(member, SIZE).filter(|&size| size > 0);
        Some(Field {
            name: module.child_text(member, NAME).into_owned(),
            offset_bits: module.child_number(member, OFFSET).unwrap_or(0),
            size_bits: size_bits.unwrap_or(self.out.program.types[ty].size_bits),
            ty,
        })
    }
}

fn is_type(node: Metadata) -> bool {
    use MetadataKind::*;
    matches!(
        node.kind(),
        LLVMDIBasicTypeMetadataKind
            | LLVMDIDerivedTypeMetadataKind
            | LLVMDICompositeTypeMetadataKind
            | LLVMDISubroutineTypeMetadataKind
    )
}
