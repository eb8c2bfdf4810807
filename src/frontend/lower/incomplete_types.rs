//! Completes each forward-declared struct, class or union ("record") with its definition.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use crate::program::{Shape, Type, TypeId};

/// The records of all modules by name, since one module may declare what another defines.
#[derive(Default)]
pub(super) struct Records {
    pub definitions: FxHashMap<String, Vec<TypeId>>,
    pub declarations: Vec<(String, TypeId)>,
}

impl Records {
    /// Gives each declared record the fields of its definition, unless the name is ambiguous.
    pub(super) fn complete(&mut self, types: &mut IndexVec<TypeId, Type>) {
        self.definitions.retain(|_, all| {
            all.iter().all(|&other| outline(&types[other]).eq(outline(&types[all[0]])))
        });
        for (key, declaration) in &self.declarations {
            if let Some(definitions) = self.definitions.get(key) {
                types[*declaration] = types[definitions[0]].clone();
            }
        }
        let sizes: IndexVec<TypeId, u64> = types.iter().map(|ty| ty.size_bits).collect();
        for ty in types.iter_mut() {
            if let Shape::Record(fields) | Shape::Union(fields) = &mut ty.shape {
                for field in fields.iter_mut().filter(|field| field.size_bits == 0) {
                    field.size_bits = sizes[field.ty];
                }
            }
        }
        break_rings(types);
    }
}

/// The type of a member, or of an array's elements.
fn part(ty: &Type, position: usize) -> Option<TypeId> {
    match ty.shape {
        Shape::Array(element) => element.filter(|_| position == 0),
        _ => ty.fields().get(position).map(|field| field.ty),
    }
}

fn outline(ty: &Type) -> impl Iterator<Item = (&str, u64)> {
    ty.fields().iter().map(|field| (&*field.name, field.offset_bits)).chain([("", ty.size_bits)])
}

/// Erases the members of any type that contains itself, so that recursion over members terminates.
fn break_rings(types: &mut IndexVec<TypeId, Type>) {
    #[derive(Clone, Copy, PartialEq)]
    enum State {
        New,
        Open,
        Done,
    }
    let mut states: IndexVec<TypeId, State> = index_vec![State::New; types.len()];
    for root in types.indices() {
        let mut path = vec![(root, 0)];
        while let Some((id, position)) = path.pop() {
            let Some(part) = part(&types[id], position) else {
                states[id] = State::Done;
                continue;
            };
            states[id] = State::Open;
            path.push((id, position + 1));
            match states[part] {
                State::New => path.push((part, 0)),
                State::Open => types[id].shape = Shape::Other,
                State::Done => {}
            }
        }
    }
}
