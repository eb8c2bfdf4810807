//! The two ends of a call in the constraint graph: the nodes of a call site, and those of a
//! function that is analysed in one context.

use super::graph::{Pointer, SetId};
use super::objects::{Context, ObjectId};
use crate::program::{
    Call, Constant, Function, FunctionId, Operand, Point, Program, ValueType, ids,
};

ids! { InstanceId }

/// The addresses in the first word of a value, and in the rest. Calling conventions pass small
/// structs as two words, and this keeps those apart.
pub(super) type Lanes = [Option<Pointer>; 2];

/// A function in one context, with the nodes through which it meets its callers.
#[derive(Clone, Copy)]
pub(super) struct Instance {
    pub function: FunctionId,
    pub context: Context,
    pub first_parameter: SetId,
    /// All that the function returns, except new blocks and parameters that it hands back.
    pub results: [SetId; 2],
    pub variable_arguments: Option<(ObjectId, SetId)>,
    /// For an allocator, the objects of all its call sites. Inside it, a new block may be any of
    /// them.
    pub fresh: Option<SetId>,
}

/// Where a call is made, and in which context. A call by a dispatcher has no point.
#[derive(Clone, Copy)]
pub(super) struct Caller {
    pub point: Option<Point>,
    pub context: Context,
}

/// What a call gives back.
pub(super) struct Returned {
    /// New blocks, and arguments that are handed back.
    pub own: Vec<Pointer>,
    pub rest: Lanes,
}

/// An indirect call, or the calls that a dispatcher makes for many.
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

/// All that decides which functions a call can run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum CallShape {
    /// The program's own call. The type of a constant argument is not known.
    Typed { arguments: Vec<Option<ValueType>>, result: ValueType },
    /// A library's call of a function that it was given.
    Callback { arguments: usize },
    /// A call by unknown code.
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

    /// Whether the call can run a function that its pointer is known to hold, even through a cast.
    pub(super) fn can_call(&self, callee: &Function) -> bool {
        match self {
            Self::Typed { arguments, .. } => callee.parameters.len() <= arguments.len(),
            Self::Callback { .. } | Self::Any => true,
        }
    }

    /// Whether the call can run a function that is only known to be in a summary that its pointer
    /// holds. The machine types of arguments and parameters must then agree.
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
