//! Source-level names, types and locations, as debug information describes them.

use super::ids;

ids! { FileId, RoutineId, LocationId, TypeId }

#[derive(Clone, Debug)]
pub(crate) struct File {
    /// The path as written on the compiler's command line or in an `#include`.
    pub path: String,
    /// The compiler's working folder, from which a relative `path` starts.
    pub directory: String,
}

impl File {
    /// The file's full path on the machine where it was compiled.
    pub(crate) fn full_path(&self) -> String {
        let has_drive = self.path.as_bytes().get(1) == Some(&b':');
        if has_drive || self.path.starts_with(['/', '\\']) || self.directory.is_empty() {
            self.path.clone()
        } else {
            format!("{}/{}", self.directory, self.path)
        }
    }
}

/// A source-level function, whether it was compiled on its own or inlined.
#[derive(Clone, Debug)]
pub(crate) struct Routine {
    /// The function's linker symbol, which is mangled in C++ and Rust.
    pub symbol: String,
    /// Qualified and demangled, without parameters or return type: `leveldb::DB::Open`.
    pub name: String,
    pub file: Option<FileId>,
    pub line: u32,
    /// The compiler generated the function, as it does an implicit constructor.
    pub is_artificial: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Location {
    pub routine: RoutineId,
    pub file: FileId,
    /// Never 0: code that belongs to no line has no location.
    pub line: u32,
    pub column: u32,
    /// The location of the call at which `routine` was inlined, if it was.
    pub inlined_at: Option<LocationId>,
}

/// A variable as reports show it. Without debug information, its name and type are the IR's.
#[derive(Clone, Debug)]
pub(crate) struct SourceVariable {
    pub name: String,
    /// `None` if the type is unknown, or if the IR local or global holds only part of the variable.
    pub ty: Option<TypeId>,
    /// For a local or a static local, the function that declares it.
    pub routine: Option<RoutineId>,
    pub file: Option<FileId>,
    pub line: u32,
    /// The compiler declared the variable implicitly, as it does `this`.
    pub is_artificial: bool,
}

/// A source type, seen through typedefs and qualifiers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Type {
    /// For a record or union, its qualified name, or else that of a typedef for it. May be empty.
    pub name: String,
    pub size_bits: u64,
    pub shape: Shape,
    /// The type comes from LLVM IR, not debug information: it has a layout but no member names.
    pub is_machine_type: bool,
    /// The class has a virtual base, whose members have no fixed offset and are not in `shape`.
    pub has_virtual_base: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Shape {
    /// An integer, character, boolean or enumeration type.
    Integer {
        is_signed: bool,
    },
    /// Holds the pointee type, which is `None` for `void *` or if it is unknown.
    Pointer(Option<TypeId>),
    Reference(Option<TypeId>),
    Record(Vec<Field>),
    /// Holds the element type. A multidimensional array is flattened to one dimension.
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

    /// The type that a pointer or reference points to, if known.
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

    pub(crate) fn has_members(&self) -> bool {
        matches!(self.shape, Shape::Record(_) | Shape::Union(_))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// Empty for a base class or an anonymous member.
    pub name: String,
    pub offset_bits: u64,
    /// The member's size. For a bit-field it is the declared width, not the size of `ty`.
    pub size_bits: u64,
    pub ty: TypeId,
}
