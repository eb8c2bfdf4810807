//! The abstract objects that pointers point to.
//!
//! Besides globals, locals and allocation sites, some objects stand for many. A *summary* replaces
//! a set of addresses that has grown too large, and a *pool* is a summary of addresses of any type.
//! A *view* stands for the records (structs) of one type in untyped storage, like a `char` array.

use crate::memory::types::ObjectType;
use crate::program::{FunctionId, GlobalId, LocalId, Point, Program, SignatureId, TypeId, ids};

ids! { ObjectId }

/// The call site at which non-template code entered a C++ template. `None` outside templates.
pub(crate) type Context = Option<Point>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    Global(GlobalId),
    /// A constant global that contains addresses, such as a table of function pointers.
    Table(GlobalId),
    Vtable(GlobalId),
    /// One object for all constant globals that contain no address, such as string literals.
    ConstantData,
    Function(FunctionId),
    Local(FunctionId, LocalId, Context),
    /// All blocks allocated at one site, in one context.
    Heap(Point, Context),
    /// A function's variable arguments, or the buffer through which a `memcpy` is modelled.
    Scratch,
    /// Every record of this type that lies at a computed offset in untyped storage, or that comes
    /// from code outside the program. It aliases the objects that provide that storage.
    View(TypeId),
    /// Stands for a set of addresses, its *members*, that many pointers share.
    Summary(Summary),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Summary {
    /// All objects of this type. Its members are their start addresses.
    Objects(ObjectType),
    Functions(Option<SignatureId>),
    /// Functions of any signature. It replaces the functions in an oversized, collapsed set.
    Code,
    Vtables,
    /// Records of this type, whether they are whole objects or nested in other objects.
    Records(TypeId),
    /// The untyped storage in which the view of this type lies.
    Storage(TypeId),
    /// Addresses of any type. An access is redirected to the pool's `Part` for the accessed type.
    Pool(Pool),
    Part(Pool, Pointee),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pool {
    /// The union of all points-to sets that stayed too large even when summarised by type.
    Collapsed,
    /// The memory that code outside the analysed program can reach, directly or through pointers.
    Escaped,
}

/// The type that a load or store assumes for the memory that it accesses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Pointee {
    Anything,
    /// A heap block whose type is unknown.
    Storage,
    /// A scalar of this size. Size 1 also stands for a block of bytes.
    Scalar(u32),
    /// Bytes written by `memset` or `memcpy`, which may be initialising storage for a new record.
    Filled,
    /// A vtable pointer, or a function pointer whose address the program takes.
    Code,
    Record(TypeId),
}

impl Pool {
    pub(crate) const ALL: [Self; 2] = [Self::Collapsed, Self::Escaped];

    /// The pool's object id. The pools are created first, so their ids are fixed.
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
