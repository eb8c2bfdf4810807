//! Finds the *untracked* memory that a pointer may point to: library-internal memory, variadic
//! arguments and constant data. Results never list it, but program slices follow values through it.

use std::sync::OnceLock;

use index_vec::IndexVec;

use super::Memory;
use super::points_to::{Object, ObjectId};
use super::strided_offsets::Extent;
use super::underlying_objects::Base;
use super::variables::Owner;
use crate::algebra::FactSet;
use crate::program::{FunctionId, GlobalId, Operand, Program, Register};

/// A set of untracked objects. Their ids start after the ids of the tracked global and heap memory.
#[derive(Clone, Debug, Default)]
pub(crate) struct Untracked {
    pub library: FactSet,
    pub arguments: FactSet,
    pub is_constant: bool,
}

/// Finds the untracked memory behind pointers, with a cache for each points-to object.
pub(crate) struct UntrackedMemory<'m> {
    program: &'m Program,
    memory: &'m Memory,
    of_object: IndexVec<ObjectId, OnceLock<Box<Untracked>>>,
}

impl Untracked {
    pub(crate) fn add(&mut self, other: &Self) {
        self.library.union_with(&other.library);
        self.arguments.union_with(&other.arguments);
        self.is_constant |= other.is_constant;
    }

    pub(crate) fn add_global(&mut self, program: &Program, memory: &Memory, id: GlobalId) {
        let global = &program.globals[id];
        // The global `<characters>` stands for every `std::string` buffer that the C++ library
        // allocates. Skip it, since each string's contents are tracked in the string itself.
        if !memory.numbering.of(Owner::Global(id)).is_empty() || global.symbol == "<characters>" {
            return;
        }
        match global.is_constant {
            true => self.is_constant = true,
            false => _ = self.library.insert(memory.shared.len() as u32 + id.raw()),
        }
    }

    pub(super) fn add_object(&mut self, program: &Program, memory: &Memory, object: ObjectId) {
        let graph = &memory.points_to.graph;
        let first_scratch = (memory.shared.len() + program.globals.len()) as u32;
        for (object, _) in graph.expanded(object, Extent::EVERYTHING) {
            match graph.objects[object] {
                Object::Global(id) | Object::Table(id) | Object::Vtable(id) => {
                    self.add_global(program, memory, id)
                }
                Object::ConstantData => self.is_constant = true,
                Object::Scratch => _ = self.arguments.insert(first_scratch + object.raw()),
                _ => {}
            }
        }
    }
}

impl<'m> UntrackedMemory<'m> {
    pub(crate) fn new(program: &'m Program, memory: &'m Memory) -> Self {
        let of_object = memory.points_to.graph.objects.iter().map(|_| OnceLock::new()).collect();
        Self { program, memory, of_object }
    }

    pub(crate) fn all(&self) -> Untracked {
        let (mut all, objects) = (Untracked::default(), &self.memory.points_to.graph.objects);
        self.program.globals.indices().for_each(|it| all.add_global(self.program, self.memory, it));
        let scratch = objects.iter_enumerated().filter(|it| *it.1 == Object::Scratch);
        scratch.for_each(|(object, _)| all.add_object(self.program, self.memory, object));
        all
    }

    /// The untracked memory that an address in this function may point into.
    pub(crate) fn behind(&self, function: FunctionId, address: Operand) -> Untracked {
        let (program, memory, mut all) = (self.program, self.memory, Untracked::default());
        let address = match memory.base_of(program, function, address) {
            Some(Base::Local(_) | Base::Fresh { .. }) => return all,
            Some(Base::Global(global)) => {
                all.add_global(program, memory, global);
                return all;
            }
            Some(Base::Parameter(index)) => Operand::Register(Register::from_raw(index)),
            None if address == Operand::Opaque => return all,
            None => address,
        };
        for pointer in memory.points_to.pointers(function, address) {
            for (object, _) in memory.points_to.graph.addresses_of(pointer) {
                all.add(self.of_object[object].get_or_init(|| {
                    let mut own = Box::<Untracked>::default();
                    own.add_object(program, memory, object);
                    own
                }));
            }
        }
        all
    }
}
