//! The two ends of a call in the constraint graph: the nodes of a call site, and those of a
//! function that is analysed in one context.

use super::graph::{Pointer, SetId};
use super::objects::{Context, ObjectId};
use crate::program::{
    Call, Constant, Function, FunctionId, Operand, Point, Program, ValueType, ids,
};

ids! { InstanceId }

/// The points-to sets of a value's first word and of its remaining words. Calling conventions pass
/// small structs as two words, and tracking each separately keeps their fields distinct.
pub(super) type Lanes = [Option<Pointer>; 2];

/// A function analysed in one context, with the nodes for its parameters and results.
#[derive(Clone, Copy)]
pub(super) struct Instance {
    pub function: FunctionId,
    pub context: Context,
    pub first_parameter: SetId,
    /// The nodes for the result's two [`Lanes`]. They omit new heap blocks and returned parameters,
    /// which are handled separately at each call site.
    pub results: [SetId; 2],
    pub variable_arguments: Option<(ObjectId, SetId)>,
    /// For an allocator such as `xmalloc`, the heap objects of all its call sites. Inside the
    /// allocator, the new block may be any of these objects.
    pub fresh: Option<SetId>,
}

/// A call's position and context. `point` is `None` for a dispatcher's call: see [`Site`].
#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub point: Option<Point>,
    pub context: Context,
}

/// What a call's result may point to. `rest` is the part that all callers of the callee share.
pub(super) struct Returned {
    /// The values specific to this call: fresh heap blocks, and arguments that the callee returns.
    pub own: Vec<Pointer>,
    pub rest: Lanes,
}

/// An indirect call, or a *dispatcher*: one generated call shared by many similar indirect calls.
#[derive(Clone)]
pub(super) struct Site {
    pub caller: Caller,
    pub shape: CallShape,
    pub arguments: Vec<Option<Pointer>>,
    /// The nodes for the two parts of the result, as in [`Returned`].
    pub own: SetId,
    pub rest: [SetId; 2],
    pub dispatcher: Option<usize>,
}

/// The properties of an indirect call that determine which functions are compatible with it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum CallShape {
    /// A call in the program's code. An argument's type is `None` if it is unknown.
    Typed { arguments: Vec<Option<ValueType>>, result: ValueType },
    /// A library function's call of a callback that was passed to it.
    Callback { arguments: usize },
    /// A call made by code outside the analysed program, which may pass any arguments.
    Any,
}

impl Instance {
    pub(super) fn parameter(&self, index: usize) -> SetId {
        self.first_parameter + index
    }
}

impl CallShape {
    pub(super) fn new(
        program: &Program,
        caller: &Function,
        call: &Call,
        result: ValueType,
    ) -> Self {
        let type_of = |&argument: &Operand| match argument {
            Operand::Register(register) => Some(caller.registers[register]),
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
        match call.signature {
            None => Self::Callback { arguments: call.arguments.len() },
            Some(_) => {
                Self::Typed { arguments: call.arguments.iter().map(type_of).collect(), result }
            }
        }
    }

    /// Whether this call may run `callee`, when the points-to set names `callee` itself and not a
    /// merged group. Function pointers may be cast, so enough arguments is the only requirement.
    pub(super) fn can_call(&self, callee: &Function) -> bool {
        match self {
            Self::Typed { arguments, .. } => callee.parameters.len() <= arguments.len(),
            Self::Callback { .. } | Self::Any => true,
        }
    }

    /// Whether the LLVM types of the call and `callee` agree. This stricter check is used when the
    /// pointer's points-to set has merged many functions, most of which are spurious.
    pub(super) fn fits(&self, callee: &Function) -> bool {
        let parameters = &callee.registers.raw[..callee.parameters.len()];
        match *self {
            Self::Any => true,
            _ if callee.signature.is_none() => true,
            Self::Callback { arguments } => parameters.len() <= arguments,
            Self::Typed { ref arguments, result } => {
                let extra = arguments.len().checked_sub(parameters.len());
                extra.is_some_and(|extra| extra == 0 || callee.is_variadic)
                    && parameters
                        .iter()
                        .zip(arguments)
                        .all(|(&wanted, given)| given.is_none_or(|ty| ty == wanted))
                    && (result == callee.returns || result == ValueType::Void)
            }
        }
    }
}
