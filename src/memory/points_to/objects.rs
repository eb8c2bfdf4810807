//! The abstract objects that pointers point to.
//!
//! Besides globals, locals and allocation sites, there are objects that stand for many. A *summary*
//! replaces a set of addresses that has grown too large, and a *pool* is a summary of addresses of
//! any type. A *view* stands for the records of one type in untyped storage, such as a `char`
//! array.

use crate::memory::types::ObjectType;
use crate::program::{FunctionId, GlobalId, LocalId, Point, Program, SignatureId, TypeId, ids};

ids! { ObjectId }

/// The call by which the program's own code entered a library's templates, if it did.
pub(crate) type Context = Option<Point>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    Global(GlobalId),
    /// A constant that holds addresses.
    Table(GlobalId),
    Vtable(GlobalId),
    /// All constants that hold no address.
    ConstantData,
    Function(FunctionId),
    Local(FunctionId, LocalId, Context),
    /// All that one allocation site makes.
    Heap(Point, Context),
    /// A function's variable arguments, or the buffer through which a `memcpy` is modelled.
    Scratch,
    /// Every record of this type that lies at a computed offset in untyped storage, or that comes
    /// from unknown code. It shares its bytes with the objects that it is laid over.
    View(TypeId),
    /// Stands for a set of addresses, its *members*, that many pointers share.
    Summary(Summary),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Summary {
    /// The starts of objects that have this type.
    Objects(ObjectType),
    Functions(Option<SignatureId>),
    /// All the functions from sets that had the collapsed pool and too many functions besides.
    Code,
    Vtables,
    /// Records of this type, in whatever object.
    Records(TypeId),
    /// The untyped storage in which the view of this type lies.
    Storage(TypeId),
    /// Addresses of any type. An access goes to the `Part` of the pool that has the type of the
    /// access.
    Pool(Pool),
    Part(Pool, Pointee),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pool {
    /// The addresses of all sets that had too many types to keep apart.
    Collapsed,
    /// The memory that has escaped to unknown code, and all that can be reached from it.
    Escaped,
}

/// The type as which an access treats its memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pointee {
    Anything,
    /// A block that has no type.
    Storage,
    /// A scalar of this size. Size 1 also stands for a block of bytes.
    Scalar(u32),
    /// A block that `memset` or `memcpy` fills, as they do the storage for a new record.
    Filled,
    /// A vtable pointer, or a function pointer whose address the program takes.
    Code,
    Record(TypeId),
}

impl Pool {
    pub(crate) const ALL: [Self; 2] = [Self::Collapsed, Self::Escaped];

    /// The pools are the first objects.
    pub(crate) fn object(self) -> ObjectId {
        ObjectId::new(self as usize)
    }
}

impl Object {
    pub(crate) fn of_global(program: &Program, id: GlobalId) -> Self {
        let global = &program.globals[id];
        match &global.initializer {
            Some(value) if global.is_constant && value.addresses.is_empty() => Self::ConstantData,
            Some(_) if global.is_constant && global.is_vtable => Self::Vtable(id),
            Some(_) if global.is_constant => Self::Table(id),
            _ => Self::Global(id),
        }
    }

    pub(super) fn has_content(self) -> bool {
        !matches!(
            self,
            Self::ConstantData
                | Self::Function(_)
                | Self::Summary(Summary::Functions(_) | Summary::Code)
        )
    }

    /// Whether the object is a function, a vtable, or a summary of those.
    pub(super) fn is_code(self) -> bool {
        matches!(
            self,
            Self::Function(_)
                | Self::Vtable(_)
                | Self::Summary(Summary::Functions(_) | Summary::Code | Summary::Vtables)
        )
    }

    pub(super) fn has_fields(self) -> bool {
        self.has_content() && self.pool().is_none()
    }

    pub(crate) fn is_writable(self) -> bool {
        self.has_content()
            && !matches!(self, Self::Table(_) | Self::Vtable(_) | Self::Summary(Summary::Vtables))
    }

    pub(crate) fn pool(self) -> Option<Pool> {
        match self {
            Self::Summary(Summary::Pool(pool)) => Some(pool),
            _ => None,
        }
    }
}
