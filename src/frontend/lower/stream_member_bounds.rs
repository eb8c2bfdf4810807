//! Confines pointers to a struct member that is a C++ stream or a `std::string`'s inline buffer.
//!
//! Library code adds run-time offsets (a virtual base, a length) that could otherwise reach sibling
//! members. So the member is lowered as a one-element array, which indexing cannot leave.

use super::body::Body;
use crate::frontend::llvm::{Type, Value};
use crate::program::{Op, Operand, Step, ValueType};

impl Body<'_, '_> {
    /// If `gep`, just lowered, selects a stream or string buffer member, confines its result to it.
    pub(super) fn confine_member(&mut self, gep: Value) {
        let record = gep.indexed_type();
        if !record.is_struct() || gep.operand_count() != 3 || !gep.ty().is_pointer() {
            return;
        }
        let Some(field) = gep.operand(2).integer() else { return };
        let member = record.field(field as u32);
        let holds_characters =
            || field as u32 + 1 == record.field_count() && template_of(record) == Some("string");
        if is_stream(member) || self.is_as_written && holds_characters() {
            let address = self.operand(gep);
            let confined = self.confine(address, member);
            self.values.insert(gep, confined);
        }
    }

    /// If an argument of a library call points into a stream member, confines the argument to that
    /// member. Needed for globals and optimised locals, whose members have no field-selecting GEP.
    pub(super) fn confine_argument(&mut self, call: Value, argument: Value) -> Operand {
        let (operand, callee) = (self.operand(argument), call.callee());
        let is_library = callee.is_function() && callee.is_declaration() && {
            let name = callee.name();
            ["_ZSt", "_ZNS", "_ZNKS"].iter().any(|namespace| name.starts_with(namespace))
        };
        let member = is_library.then(|| self.stream_around(argument)).flatten();
        match member {
            Some((member, 0)) => self.confine(operand, member),
            Some((member, distance)) => {
                let start = self.unit.out.integer(-i64::from(distance));
                let step = Step::Advance { index: start, size: 1 };
                let start = self.compute(Op::Offset { base: operand, step }, ValueType::Pointer);
                let base = self.confine(start, member);
                self.compute(Op::Offset { base, step: Step::Field(distance) }, ValueType::Pointer)
            }
            None => operand,
        }
    }

    /// The type of the stream member that contains this address, and the address's offset in it.
    fn stream_around(&self, address: Value) -> Option<(Type, u32)> {
        let layout = self.unit.layout;
        let (base, offset) = layout.split_address(address);
        let mut ty = match base {
            _ if base.is_variable() => base.value_type(),
            _ if base.is_alloca() && !self.is_as_written => base.allocated_type(),
            _ => return None,
        };
        let mut offset = u64::try_from(offset).ok().filter(|_| !is_stream(ty))?;
        while !is_stream(ty) {
            if !ty.is_struct() || ty.is_union() {
                return None;
            }
            let starts = (0..ty.field_count()).rev().map(|it| (it, layout.field_offset(ty, it)));
            let (field, start) = starts.into_iter().find(|&(_, start)| start <= Some(offset))?;
            (ty, offset) = (ty.field(field), offset - start?);
        }
        Some((ty, offset.try_into().ok()?))
    }

    fn confine(&mut self, base: Operand, member: Type) -> Operand {
        let Some(Ok(size)) = self.unit.layout.size(member).map(u32::try_from) else { return base };
        let step = Step::Element { index: self.unit.out.integer(0), size, count: 1 };
        self.compute(Op::Offset { base, step }, ValueType::Pointer)
    }
}

/// Whether `ty` is a complete stream or stream buffer, not a base subobject (suffix `.base`).
fn is_stream(ty: Type) -> bool {
    template_of(ty).is_some_and(|name| name != "string") && !ty.struct_name().ends_with(b".base")
}

/// The short name of a standard string or stream template: `string` for `std::basic_string`.
fn template_of(ty: Type) -> Option<&'static str> {
    const TEMPLATES: [&str; 12] = [
        "string",
        "stringbuf",
        "filebuf",
        "istream",
        "ostream",
        "iostream",
        "istringstream",
        "ostringstream",
        "stringstream",
        "ifstream",
        "ofstream",
        "fstream",
    ];
    let name = std::str::from_utf8(ty.struct_name().strip_prefix(b"class.std::")?).ok()?;
    let name = name.rsplit("::").next()?.strip_prefix("basic_")?.split('.').next()?;
    TEMPLATES.into_iter().find(|&template| template == name)
}
