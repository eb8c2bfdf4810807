//! Sizes and offsets of LLVM's types, in bits, as 64-bit targets lay them out.

use std::collections::HashMap;

use crate::syntax::split;

pub struct Layout<'a> {
    /// The body of each named struct.
    structs: HashMap<&'a str, &'a str>,
}

struct Struct<'a> {
    /// The offset and the type of each.
    fields: Vec<(usize, &'a str)>,
    size: usize,
    alignment: usize,
}

impl<'a> Layout<'a> {
    pub fn read(module: &'a str) -> Self {
        let definitions = module.lines().filter(|line| line.starts_with('%'));
        Self { structs: definitions.filter_map(|line| line.split_once(" = type ")).collect() }
    }

    pub fn size(&self, ty: &'a str) -> Option<usize> {
        Some(self.size_and_alignment(ty)?.0)
    }

    /// The offset and the type of a struct's field.
    pub fn field(&self, ty: &'a str, index: usize) -> Option<(usize, &'a str)> {
        self.lay_out(ty)?.fields.get(index).copied()
    }

    fn lay_out(&self, ty: &'a str) -> Option<Struct<'a>> {
        let body = self.structs.get(ty).copied().unwrap_or(ty);
        let list = body.trim_matches(['<', '>']).strip_prefix('{')?.strip_suffix('}')?;
        let (mut fields, mut end, mut strictest) = (Vec::new(), 0_usize, 8);
        for field in split(list, ',') {
            let (size, alignment) = self.size_and_alignment(field)?;
            let alignment = if body.starts_with('<') { 8 } else { alignment };
            let start = end.next_multiple_of(alignment);
            fields.push((start, field));
            (end, strictest) = (start + size, strictest.max(alignment));
        }
        Some(Struct { fields, size: end.next_multiple_of(strictest), alignment: strictest })
    }

    fn size_and_alignment(&self, ty: &'a str) -> Option<(usize, usize)> {
        let size = match (ty, array(ty)) {
            (_, Some((count, element))) => {
                let (size, alignment) = self.size_and_alignment(element)?;
                return Some((count * size, alignment));
            }
            ("float", _) => 32,
            ("ptr" | "double", _) => 64,
            ("x86_fp80" | "fp128", _) => 128,
            _ => match ty.strip_prefix('i') {
                Some(bits) => bits.parse::<usize>().ok()?.next_power_of_two().max(8),
                None => return self.lay_out(ty).map(|it| (it.size, it.alignment)),
            },
        };
        Some((size, size))
    }
}

/// The length and the element type of an array type.
pub fn array(ty: &str) -> Option<(usize, &str)> {
    let (count, element) = ty.strip_prefix('[')?.strip_suffix(']')?.split_once(" x ")?;
    Some((count.parse().ok()?, element))
}

/// The source's name in that of a struct type: `Table` in `%struct.Table.12`.
pub fn source_name(ty: &str) -> Option<&str> {
    ty.strip_prefix('%')?.trim_matches('"').split('.').nth(1)?.rsplit("::").next()
}
