//! The things that pointers point to.

use crate::program::{FunctionId, GlobalId, LocalId, Point, Program, ids};

ids! { ObjectId }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    /// Any member of the group, at any offset.
    Group(Group),
    Global(GlobalId),
    /// A constant that holds addresses.
    Table(GlobalId),
    Vtable(GlobalId),
    /// All constants that hold no address.
    ConstantData,
    Function(FunctionId),
    Local(FunctionId, LocalId),
    /// All that one allocation site makes.
    Heap(Point),
    /// Variable arguments, or the middle of a copy.
    Scratch,
}

/// Objects that are not told apart. What a member holds is a member too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Group {
    /// Objects that were in a points-to set too large to keep.
    Crowd,
    /// Objects that unknown code can reach.
    Escaped,
}

impl Group {
    pub(crate) const ALL: [Self; 2] = [Self::Crowd, Self::Escaped];

    pub(crate) fn object(self) -> ObjectId {
        ObjectId::new(self as usize)
    }
}

impl Object {
    pub(super) fn of_global(program: &Program, id: GlobalId) -> Self {
        let global = &program.globals[id];
        match &global.initializer {
            Some(value) if global.is_constant && value.addresses.is_empty() => Self::ConstantData,
            Some(_) if global.is_constant && global.is_vtable => Self::Vtable(id),
            Some(_) if global.is_constant => Self::Table(id),
            _ => Self::Global(id),
        }
    }

    pub(super) fn has_content(self) -> bool {
        !matches!(self, Self::ConstantData | Self::Function(_))
    }

    pub(super) fn has_fields(self) -> bool {
        self.has_content() && !matches!(self, Self::Group(_))
    }

    pub(super) fn is_writable(self) -> bool {
        self.has_content() && !matches!(self, Self::Table(_) | Self::Vtable(_))
    }
}
