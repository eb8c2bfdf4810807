//! Omits the vtable pointers that C++ constructors and destructors store only temporarily.
//!
//! A base constructor stores a vtable pointer that the derived constructor overwrites. Points-to
//! analysis is flow-insensitive, so overridden functions would stay call targets. If a constructor
//! can make no indirect call, the vtable pointer is unused until the constructor returns. The store
//! is then moved to the constructor's callers, except those that overwrite the vtable pointer. Such
//! a store in a destructor is dropped altogether.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::graph::Adjacency;
use crate::memory::underlying_objects::{AllUnderlying, Base, UnderlyingObject};
use crate::program::{
    Constant, ConstantId, FunctionId, InstructionId, Op, Operand, Point, Program,
};

/// A store of a vtable's address at an offset from `this`.
#[derive(Clone, Copy)]
pub(super) struct VtableStore {
    instruction: InstructionId,
    pub offset: i64,
    pub table: ConstantId,
}

#[derive(Default)]
pub(super) struct Constructors {
    stores: FxHashMap<FunctionId, Vec<VtableStore>>,
    calls_indirectly: FixedBitSet,
}

impl Constructors {
    pub(super) fn find(program: &Program, underlying: &AllUnderlying) -> Self {
        let mut found = Self::default();
        if !program.globals.iter().any(|global| global.is_vtable) {
            return found;
        }
        let (mut callers, mut indirect_callers) = (Vec::new(), Vec::new());
        for (id, function) in program.functions.iter_enumerated() {
            for (instruction, code) in function.instructions.iter_enumerated() {
                match code.op {
                    Op::Call(ref call) => match program.function_named_by(call.callee) {
                        Some(callee) => callers.push((callee.raw(), id.raw())),
                        None => indirect_callers.push(id.raw()),
                    },
                    Op::Store { address, value: Operand::Constant(table), .. }
                        if is_vtable(program, table) =>
                    {
                        let store = offset_from_this(underlying[id].of(program, address))
                            .map(|offset| VtableStore { instruction, offset, table });
                        found.stores.entry(id).or_default().extend(store);
                    }
                    _ => {}
                }
            }
        }
        let callers = Adjacency::new(program.functions.len(), callers.iter().copied());
        found.calls_indirectly = callers.reachable_from(indirect_callers);
        found
    }

    /// Whether this vtable store is modelled at the function's call sites instead of in its body.
    pub(super) fn is_moved(&self, store: Point) -> bool {
        self.moved(store.function).iter().any(|moved| moved.instruction == store.instruction)
    }

    /// The callee's vtable stores that the caller at `site`, if there is one, does not overwrite.
    pub(super) fn lasting(
        &self,
        program: &Program,
        underlying: &AllUnderlying,
        site: Option<Point>,
        callee: FunctionId,
    ) -> Vec<VtableStore> {
        let stores = self.moved(callee);
        if stores.is_empty() || is_destructor(program, callee) {
            return Vec::new();
        }
        let is_replaced = |store: &VtableStore, site: Point| {
            is_constructor(program, site.function).then_some(())?;
            let Op::Call(call) = program.op(site) else { return None };
            let this = call.arguments.first()?;
            let offset =
                offset_from_this(underlying[site.function].of(program, *this))? + store.offset;
            let mut own = self.stores.get(&site.function)?.iter();
            own.any(|own| own.offset == offset && own.instruction > site.instruction).then_some(())
        };
        let lasts = |store: &VtableStore| site.and_then(|site| is_replaced(store, site)).is_none();
        stores.iter().copied().filter(lasts).collect()
    }

    fn moved(&self, function: FunctionId) -> &[VtableStore] {
        let is_moved = |_: &_| !self.calls_indirectly.contains(function.index());
        self.stores.get(&function).filter(is_moved).map_or(&[], Vec::as_slice)
    }
}

fn is_vtable(program: &Program, constant: ConstantId) -> bool {
    matches!(program.constants[constant], Constant::Global { global, .. }
        if program.globals[global].is_vtable)
}

fn is_constructor(program: &Program, function: FunctionId) -> bool {
    class_and_member(program, function).is_some_and(|(class, member)| {
        class
            .split('<')
            .next()
            .is_some_and(|class| class.rsplit("::").next() == member.split('<').next())
    })
}

fn is_destructor(program: &Program, function: FunctionId) -> bool {
    class_and_member(program, function).is_some_and(|(_, member)| member.starts_with('~'))
}

fn class_and_member(program: &Program, function: FunctionId) -> Option<(&str, &str)> {
    program.routines[program.functions[function].routine?].name.rsplit_once("::")
}

fn offset_from_this(object: UnderlyingObject) -> Option<i64> {
    match object {
        UnderlyingObject::Known(Base::Parameter(0), offsets) => offsets.single(),
        _ => None,
    }
}
