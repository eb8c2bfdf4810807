//! The memory that an instruction reads and writes, in terms of its operands, before any address is
//! resolved.

use super::points_to::Pointee;
use super::strided_offsets::{Extent, Offsets};
use super::types::Bytes;
use crate::program::{Access, Mode, Op, Operand, Program, Touch, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Read,
    Write,
    /// The memory's lifetime starts or ends, which leaves its value undefined.
    Undefine,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct RawAccess {
    pub action: Action,
    pub address: Operand,
    /// The bytes that are accessed, relative to `address`.
    pub extent: Extent,
    pub pointee: Pointee,
    /// Every execution of the instruction accesses all the bytes of `extent`.
    pub is_sure: bool,
}

/// The bytes that an access touches, relative to its pointer, and the type of the access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum AccessShape {
    Plain(Extent, Pointee),
    /// Like `Plain`, but through an untyped parameter, which may point into a caller's struct.
    Passed(Extent, Pointee),
    /// An access to a member of the struct `record`, which starts at `start` from the pointer.
    /// `extent` is relative to the start of the struct.
    Member {
        record: TypeId,
        start: Offsets,
        member: Bytes,
        extent: Extent,
    },
}

impl AccessShape {
    /// Makes this pointer-relative access object-relative, given the pointer's offset `base`.
    pub(super) fn from(self, base: Offsets) -> Self {
        match self {
            Self::Plain(extent, pointee) => Self::Plain(extent.from(base), pointee),
            Self::Passed(extent, pointee) => Self::Passed(extent.from(base), pointee),
            Self::Member { record, start, member, extent } => {
                Self::Member { record, start: base.then(start), member, extent }
            }
        }
    }
}

/// The instruction's accesses, in the order in which they happen.
pub(super) fn for_each_access(program: &Program, op: &Op, mut visit: impl FnMut(RawAccess)) {
    let word = program.pointer_size;
    let mut emit = |action, address, extent: Extent, mode| {
        if mode != Mode::Silent && extent.size != 0 {
            let pointee = match op {
                // A missed read would make a live variable look dead, so reads may be of any type.
                _ if action == Action::Read => Pointee::Anything,
                // A library function that writes more than a word may be filling in any struct.
                Op::Touch { size, .. } if program.integer(*size) > Some(word.into()) => {
                    Pointee::Anything
                }
                Op::Load { access, .. } | Op::Store { access, .. } => Pointee::Scalar(access.size),
                Op::Fill { .. } | Op::Copy { .. } => Pointee::Filled,
                _ => Pointee::Scalar(1),
            };
            let is_sure = mode != Mode::Conditional;
            visit(RawAccess { action, address, extent, pointee, is_sure });
        }
    };
    let scalar = |access: Access| {
        // An x87 `long double` has ten bytes, and is padded to a multiple of the word size.
        let size = if access.size == 10 { 10u32.next_multiple_of(word) } else { access.size };
        Extent { bits: access.bits, ..Extent::new(Offsets::ZERO, size) }
    };
    let sized = |size: Operand| Extent::of_size(program.integer(size));
    match *op {
        Op::Load { address, access } => emit(Action::Read, address, scalar(access), access.mode),
        Op::Store { address, access, .. } => {
            emit(Action::Write, address, scalar(access), access.mode)
        }
        Op::Copy { to, from, size, mode } => {
            emit(Action::Read, from, sized(size), mode);
            emit(Action::Write, to, sized(size), mode);
        }
        Op::Fill { to, size, mode, .. } => emit(Action::Write, to, sized(size), mode),
        Op::Touch { address, size, effect } => match effect {
            Touch::Read => emit(Action::Read, address, sized(size), Mode::Conditional),
            Touch::MayWrite => emit(Action::Write, address, sized(size), Mode::Conditional),
            Touch::Overwrite => emit(Action::Write, address, sized(size), Mode::Plain),
        },
        _ => {}
    }
}
