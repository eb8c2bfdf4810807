//! The operators `*`, `[]` and `.` on a typed set of memory locations. They see through references
//! and the standard library's smart pointers and containers.

use crate::memory::{Locations, Locator, Types};
use crate::program::{Field, Shape, TypeId};
use crate::text::did_you_mean;

/// Standard library classes whose `*`, `->` and `[]` act on their first pointer or array field.
const POINTER_CLASSES: [&str; 9] = [
    "unique_ptr",
    "shared_ptr",
    "weak_ptr",
    "vector",
    "array",
    "span",
    "basic_string",
    "basic_string_view",
    "reference_wrapper",
];
/// How many members an error lists when no member resembles the misspelt name.
const MAX_LISTED: usize = 12;

#[derive(Clone)]
pub(super) struct Value {
    pub at: Locations,
    pub ty: Option<TypeId>,
    /// The expression dereferenced a pointer or reference to reach these locations.
    pub is_indirect: bool,
}

/// The result of an operator. An error completes a sentence about the operand: "has no member".
type Stepped = Result<Value, String>;

impl Value {
    pub(super) fn new(at: Locations, ty: Option<TypeId>) -> Self {
        Self { at, ty, is_indirect: false }
    }

    pub(super) fn pointee(&self, locator: &Locator) -> Option<TypeId> {
        locator.types().get(self.ty?).pointee()
    }

    /// Dereferences a C++ reference. Any other value is returned unchanged.
    pub(super) fn referent(self, locator: &Locator) -> Self {
        match self.ty.map(|ty| &locator.types().get(ty).shape) {
            Some(&Shape::Reference(ty)) => {
                Self { at: locator.load(&self.at), ty, is_indirect: true }
            }
            _ => self,
        }
    }

    /// Applies `[index]`. `*p` is evaluated as `p[0]`.
    pub(super) fn element(self, locator: &Locator, index: Option<i64>) -> Stepped {
        let (types, value) = (locator.types(), self.referent(locator));
        let ty = value.ty.ok_or("has no known type; compile with -g")?;
        let size = |element: Option<TypeId>| element.map_or(1, |it| types.size(it).max(1));
        match types.get(ty).shape {
            Shape::Pointer(pointee) => {
                let at = locator.load(&value.at).element(size(pointee), None, index);
                Ok(Self { at, ty: pointee, is_indirect: true })
            }
            Shape::Array(element) => {
                let count =
                    Some(types.size(ty) / size(element)).filter(|&count| count > 1).unwrap_or(0);
                Ok(Self {
                    at: value.at.element(size(element), Some(count), index),
                    ty: element,
                    is_indirect: true,
                })
            }
            _ => value
                .along(locator, &held_pointer(types, ty).ok_or("is no pointer or array")?)
                .element(locator, index),
        }
    }

    /// Applies `.name`, or `->name` if the value is a pointer.
    pub(super) fn member(self, locator: &Locator, name: &str) -> Stepped {
        let (types, mut value) = (locator.types(), self.referent(locator));
        let has_it = |ty: TypeId| find_member(types, ty, name).is_some();
        if value.ty.is_some_and(|ty| {
            types.get(ty).is_pointer() || !has_it(ty) && leads_to_record(types, ty)
        }) {
            value = value.element(locator, Some(0))?;
        }
        let record = value.ty.ok_or("points to no known type")?;
        match find_member(types, record, name) {
            Some(path) => Ok(value.along(locator, &path)),
            None => Err(no_such_member(types, record, name)),
        }
    }

    fn along(self, locator: &Locator, path: &[&Field]) -> Self {
        let (Some(record), Some(&last)) = (self.ty, path.last()) else { return self };
        let field =
            Field { offset_bits: path.iter().map(|field| field.offset_bits).sum(), ..last.clone() };
        Self { at: locator.member(self.at, record, &field), ty: Some(field.ty), ..self }
    }
}

/// The fields that lead to a member, through base classes and anonymous members.
pub(super) fn find_member<'t>(
    types: &'t Types,
    record: TypeId,
    name: &str,
) -> Option<Vec<&'t Field>> {
    members(types, record)
        .into_iter()
        .find(|path| path.last().is_some_and(|field| field.name == name))
}

pub(super) fn no_such_member(types: &Types, record: TypeId, name: &str) -> String {
    let members = members(types, record);
    let names: Vec<&str> = members
        .iter()
        .filter_map(|path| Some(&*path.last()?.name))
        .filter(|it| !it.starts_with("_vptr"))
        .collect();
    let ty = types.get(record);
    let kind = if ty.name.is_empty() { String::new() } else { format!(" (`{}`)", ty.name) };
    let hint = match did_you_mean(name, names.iter().copied()) {
        _ if names.is_empty() && !ty.name.is_empty() => {
            "; the input does not describe that type, as it would with -fstandalone-debug"
                .to_owned()
        }
        hint if !hint.is_empty() || names.is_empty() => hint,
        _ => {
            let more = names.len().saturating_sub(MAX_LISTED);
            let more = if more == 0 { String::new() } else { format!(" and {more} more") };
            format!("; it has `{}`{more}", names[..names.len().min(MAX_LISTED)].join("`, `"))
        }
    };
    format!("has no member `{name}`{kind}{hint}")
}

/// The field path to each named member, breadth first, so a class's members precede its bases'.
fn members(types: &Types, record: TypeId) -> Vec<Vec<&Field>> {
    let mut paths: Vec<Vec<&Field>> =
        types.get(record).fields().iter().map(|field| vec![field]).collect();
    let mut next = 0;
    while let Some(path) = paths.get(next).cloned() {
        let inner = path
            .last()
            .filter(|field| field.name.is_empty())
            .map_or(&[][..], |it| types.get(it.ty).fields());
        paths.extend(inner.iter().map(|field| [&path[..], &[field]].concat()));
        next += 1;
    }
    paths.retain(|path| path.last().is_some_and(|field| !field.name.is_empty()));
    paths
}

fn leads_to_record(types: &Types, class: TypeId) -> bool {
    let pointee = held_pointer(types, class).and_then(|path| types.get(path.last()?.ty).pointee());
    pointee.is_some_and(|ty| types.get(ty).has_members()) && types.get(class).name.contains('<')
}

/// The field path to the pointer or array inside a smart pointer, an iterator or a container.
fn held_pointer(types: &Types, class: TypeId) -> Option<Vec<&Field>> {
    let (mut pending, mut scalars) = (vec![(Vec::new(), class)], Vec::new());
    while let Some((path, ty)) = pending.pop() {
        match &types.get(ty).shape {
            Shape::Record(fields) => {
                pending.extend(fields.iter().rev().map(|it| ([&path[..], &[it]].concat(), it.ty)))
            }
            _ => scalars.push((path, ty)),
        }
    }
    let name = types.get(class).name.split('<').next().unwrap_or_default();
    let is_known = name.starts_with("std::")
        && name.rsplit("::").next().is_some_and(|it| POINTER_CLASSES.contains(&it));
    let is_alone = scalars.len() == 1;
    let leads_on = |ty: TypeId| {
        types.get(ty).pointee().is_some() || matches!(types.get(ty).shape, Shape::Array(_))
    };
    let first = scalars.into_iter().find(|(path, ty)| !path.is_empty() && leads_on(*ty));
    first.filter(|_| is_known || is_alone).map(|it| it.0)
}
