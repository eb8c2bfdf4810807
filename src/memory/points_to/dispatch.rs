//! Calls through a pointer that is only known to point into a group.
//!
//! Such a call may run any function of the group whose type fits, and any whose vtable slot it
//! loads. Calls of one shape share a *dispatcher*, so sites and targets are added, not multiplied.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::calls::Site;
use super::graph::{Address, SiteId};
use super::{Group, Object, Pointer, Solver};
use crate::memory::offsets::Offsets;
use crate::program::{
    Call, Constant, Function, FunctionId, Op, Operand, Program, Register, ValueType,
};

/// Which slot of a vtable a function pointer was loaded from, if it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum VirtualSlot {
    None,
    At(i64),
    Any,
}

/// All that decides which of a group's functions a call can run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum CallShape {
    /// The program's own call. The type of a constant argument is not known.
    Typed { arguments: Vec<Option<ValueType>>, result: ValueType, slot: VirtualSlot },
    /// A library's call of a function that it was given.
    Callback { arguments: usize, slot: VirtualSlot },
    /// A call by unknown code.
    Any,
}

pub(super) struct Dispatch {
    unknown_code: FunctionId,
    /// Each group's functions, with the slot in which a vtable has them.
    code: Vec<(Group, FunctionId, VirtualSlot)>,
    dispatchers: Vec<(Group, SiteId)>,
    by_shape: FxHashMap<(Group, CallShape), usize>,
    is_merged: bool,
}

impl VirtualSlot {
    /// Whether a pointer loaded in this way can be a function that is held in that way.
    fn can_load(self, held: Self) -> bool {
        match (self, held) {
            (_, Self::None) => true,
            (Self::None, _) => false,
            (Self::At(loaded), Self::At(held)) => loaded == held,
            _ => true,
        }
    }

    pub(super) fn of(
        program: &Program,
        callee: Operand,
        definitions: &IndexVec<Register, Option<&Op>>,
    ) -> Self {
        let definition = |operand: Operand| match operand {
            Operand::Register(register) => definitions[register],
            _ => None,
        };
        match definition(callee) {
            Some(&Op::Load { address: address @ Operand::Register(_), .. }) => {
                match definition(address) {
                    Some(&Op::Offset { step, .. }) => {
                        Offsets::of_step(program, step).single().map_or(Self::Any, Self::At)
                    }
                    Some(Op::Load { .. }) => Self::At(0),
                    _ => Self::Any,
                }
            }
            Some(Op::Load { .. }) => Self::None,
            _ => Self::Any,
        }
    }
}

impl CallShape {
    pub(super) fn new(
        program: &Program,
        caller: FunctionId,
        call: &Call,
        result: ValueType,
        slot: Option<VirtualSlot>,
    ) -> Self {
        let type_of = |&argument: &Operand| match argument {
            Operand::Register(register) => Some(program.functions[caller].registers[register]),
            Operand::Local(_) => Some(ValueType::Pointer),
            Operand::Constant(constant) => match program.constants[constant] {
                Constant::Integer { bits, .. } => Some(ValueType::Integer { bits: bits.into() }),
                Constant::Null | Constant::Global { .. } | Constant::Function(_) => {
                    Some(ValueType::Pointer)
                }
                Constant::Mixed(_) => None,
            },
            Operand::Opaque => None,
        };
        match (call.signature, slot) {
            (_, None) => Self::Any,
            (None, Some(slot)) => Self::Callback { arguments: call.arguments.len(), slot },
            (Some(_), Some(slot)) => Self::Typed {
                arguments: call.arguments.iter().map(type_of).collect(),
                result,
                slot,
            },
        }
    }

    pub(super) fn repeats_last_argument(&self) -> bool {
        !matches!(self, Self::Typed { .. })
    }

    /// Whether the call can run a function that its pointer is known to hold, even through a cast.
    pub(super) fn can_call(&self, callee: &Function) -> bool {
        match self {
            Self::Typed { arguments, .. } => callee.parameters.len() <= arguments.len(),
            Self::Callback { .. } | Self::Any => true,
        }
    }

    /// Whether the call can run a function that is only known to be in the same group.
    fn fits(&self, callee: &Function, callee_slot: VirtualSlot) -> bool {
        let parameters = &callee.registers.raw[..callee.parameters.len()];
        match *self {
            Self::Any => true,
            _ if callee.signature.is_none() => callee_slot == VirtualSlot::None,
            Self::Callback { arguments, slot } => {
                slot.can_load(callee_slot) && parameters.len() <= arguments
            }
            Self::Typed { ref arguments, result, slot } => {
                let extra = arguments.len().checked_sub(parameters.len());
                slot.can_load(callee_slot)
                    && extra.is_some_and(|extra| extra == 0 || callee.is_variadic)
                    && parameters
                        .iter()
                        .zip(arguments)
                        .all(|(&wanted, given)| given.is_none_or(|ty| ty == wanted))
                    && (result == callee.returns || result == ValueType::Void)
            }
        }
    }
}

impl Dispatch {
    pub(super) fn new(unknown_code: FunctionId) -> Self {
        Self {
            unknown_code,
            code: vec![(Group::Escaped, unknown_code, VirtualSlot::None)],
            dispatchers: Vec::new(),
            by_shape: FxHashMap::default(),
            is_merged: false,
        }
    }
}

impl Solver<'_> {
    pub(super) fn dispatch_through(&mut self, id: SiteId, group: Group) {
        let site = self.sites[id].clone();
        let known = self.dispatch.by_shape.get(&(group, site.shape.clone())).copied();
        // This shape leaves the number of arguments open, so its calls cannot share.
        let index = known
            .filter(|_| site.shape != CallShape::Any)
            .unwrap_or_else(|| self.add_dispatcher(&site, group));
        let dispatcher = FunctionId::new(self.program.functions.len() + index);
        if !self.linked.insert((id, dispatcher)) {
            return;
        }
        self.result.calls.push((site.point, dispatcher));
        let shared = self.sites[self.dispatch.dispatchers[index].1].clone();
        for (argument, parameter) in site.arguments.into_iter().zip(shared.arguments) {
            if let (Some(argument), Some(parameter)) = (argument, parameter) {
                self.graph().flow(argument, parameter.node);
            }
        }
        for (from, to) in shared.results.into_iter().zip(site.results) {
            self.graph().flow(Pointer::to(from), to);
        }
    }

    pub(super) fn add_code(&mut self, group: Group, address: Address) {
        let first_new = self.dispatch.code.len();
        match self.result.object(address.object) {
            Object::Function(function) => {
                self.dispatch.code.push((group, function, VirtualSlot::None))
            }
            Object::Vtable(table) => {
                let entries = self.program.globals[table]
                    .initializer
                    .iter()
                    .flat_map(|value| &value.addresses);
                for &(offset, entry) in entries {
                    let slot = address
                        .offsets
                        .single()
                        .map_or(VirtualSlot::Any, |start| VirtualSlot::At(offset as i64 - start));
                    if let Constant::Function(function) = self.program.constants[entry] {
                        self.dispatch.code.push((group, function, slot));
                    }
                }
            }
            other => unreachable!("{other:?} is no code"),
        }
        self.offer_code(first_new, 0);
    }

    /// Once the groups have merged, offers the code of each to the other. Says whether it did.
    pub(super) fn share_code_if_merged(&mut self) -> bool {
        let has_just_merged = !self.dispatch.is_merged && self.result.are_groups_merged();
        if has_just_merged {
            self.dispatch.is_merged = true;
            self.offer_code(0, 0);
        }
        has_just_merged
    }

    fn add_dispatcher(&mut self, first_site: &Site, group: Group) -> usize {
        let index = self.dispatch.dispatchers.len();
        let arguments = first_site
            .arguments
            .iter()
            .map(|_| Some(Pointer::to(self.graph().add_node(false))))
            .collect();
        let results = self.result_nodes(ValueType::Aggregate);
        let site = self.sites.push(Site {
            arguments,
            results,
            dispatcher: Some(index),
            ..first_site.clone()
        });
        self.dispatch.dispatchers.push((group, site));
        self.dispatch.by_shape.insert((group, first_site.shape.clone()), index);
        self.result.dispatchers.push(Vec::new());
        self.offer_code(0, index);
        index
    }

    /// Links the dispatchers from one index on with the code from another on, where they fit.
    fn offer_code(&mut self, first_code: usize, first_dispatcher: usize) {
        for dispatcher in first_dispatcher..self.dispatch.dispatchers.len() {
            let (group, site) = self.dispatch.dispatchers[dispatcher];
            for code in first_code..self.dispatch.code.len() {
                let (home, callee, slot) = self.dispatch.code[code];
                let shape = &self.sites[site].shape;
                // Outside code's own calls of outside code are part of what it is taken to do.
                let calls_itself = callee == self.dispatch.unknown_code && *shape == CallShape::Any;
                if (home == group || self.dispatch.is_merged)
                    && !calls_itself
                    && shape.fits(&self.program.functions[callee], slot)
                {
                    self.link(site, callee);
                }
            }
        }
    }
}
