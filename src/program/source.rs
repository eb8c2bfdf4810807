//! What the source calls things, and where they stand in it.

use super::ids;

ids! { FileId, RoutineId, LocationId, TypeId }

#[derive(Clone, Debug)]
pub(crate) struct File {
    /// As the compiler was given it.
    pub path: String,
    /// The compiler's working folder, from which a relative `path` starts.
    pub directory: String,
}

impl File {
    /// The path on the machine that compiled it.
    pub(crate) fn full_path(&self) -> String {
        let has_drive = self.path.as_bytes().get(1) == Some(&b':');
        if has_drive || self.path.starts_with(['/', '\\']) || self.directory.is_empty() {
            self.path.clone()
        } else {
            format!("{}/{}", self.directory, self.path)
        }
    }
}

/// A function as the source has it, whether it was compiled on its own or inlined.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    /// The linker's name for it, mangled in C++ and Rust.
    pub symbol: String,
    /// Qualified and demangled, without parameters or return type: `leveldb::DB::Open`.
    pub name: String,
    pub file: Option<FileId>,
    pub line: u32,
    /// Written by the compiler, as an implicit constructor is.
    pub is_artificial: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Location {
    pub routine: RoutineId,
    pub file: FileId,
    /// Never 0: code that belongs to no line has no location.
    pub line: u32,
    pub column: u32,
    /// The call that was replaced by the code of `routine`.
    pub inlined_at: Option<LocationId>,
}

/// A variable that answers may name. Without debug information it has the IR's name and type.
#[derive(Clone, Debug)]
pub(crate) struct SourceVariable {
    pub name: String,
    /// `None` if it is not known, or the storage is only a piece of the variable.
    pub ty: Option<TypeId>,
    /// For a local or a static local, the function that declares it.
    pub routine: Option<RoutineId>,
    pub file: Option<FileId>,
    pub line: u32,
    /// Declared by the compiler, as `this` is.
    pub is_artificial: bool,
}

/// A source type, seen through typedefs and qualifiers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Type {
    /// For a record or union, its qualified name, or else that of a typedef for it. May be empty.
    pub name: String,
    pub size_bits: u64,
    pub shape: Shape,
    /// The type is LLVM's own, which has a layout but no names of members.
    pub is_machine_type: bool,
    /// The class derives from a virtual base, whose members have no fixed offset and are not
    /// listed.
    pub has_virtual_base: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Shape {
    /// Also characters, booleans and enumerations.
    Integer {
        is_signed: bool,
    },
    /// `None` for `void *`, and where the pointee is not known.
    Pointer(Option<TypeId>),
    Reference(Option<TypeId>),
    Record(Vec<Field>),
    /// With the type of its elements. All dimensions count as one.
    Array(Option<TypeId>),
    Union(Vec<Field>),
    Function,
    /// Floating-point types, and records that are only declared.
    #[default]
    Other,
}

impl Type {
    /// The members of a record or union, by ascending offset.
    pub(crate) fn fields(&self) -> &[Field] {
        match &self.shape {
            Shape::Record(fields) | Shape::Union(fields) => fields,
            _ => &[],
        }
    }

    /// What a pointer or reference leads to, if that is known.
    pub(crate) fn pointee(&self) -> Option<TypeId> {
        match self.shape {
            Shape::Pointer(pointee) | Shape::Reference(pointee) => pointee,
            _ => None,
        }
    }

    pub(crate) fn is_union(&self) -> bool {
        matches!(self.shape, Shape::Union(_))
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self.shape, Shape::Array(_))
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(self.shape, Shape::Integer { .. })
    }

    pub(crate) fn is_pointer(&self) -> bool {
        matches!(self.shape, Shape::Pointer(_) | Shape::Reference(_))
    }

    /// Whether it is a record or a union.
    pub(crate) fn has_members(&self) -> bool {
        matches!(self.shape, Shape::Record(_) | Shape::Union(_))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// Empty for a base class or an anonymous member.
    pub name: String,
    pub offset_bits: u64,
    /// Less than the type's size for a bit-field.
    pub size_bits: u64,
    pub ty: TypeId,
}
