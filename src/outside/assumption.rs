//! What a run took on trust about code that it could not see.

use crate::program::FunctionId;

/// Something that the answers rely on and that the input does not show.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Assumption {
    pub(crate) kind: AssumptionKind,
    pub(crate) subject: String,
    pub(crate) message: String,
    /// The assumption matters only if this function is reachable.
    #[serde(skip)]
    pub(crate) function: Option<FunctionId>,
}

/// The grounds of an [`Assumption`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AssumptionKind {
    /// Where execution starts.
    Entry,
    /// A function with neither a body nor a model.
    UnknownFunction,
    /// A call through a pointer that holds no function.
    UnresolvedCall,
    /// A call whose pointer may hold so much that its targets were chosen by type.
    CallByType,
    /// A function of the system's libraries that has no model.
    SystemFunction,
    /// Inline assembly, judged by its constraints.
    Assembly,
    /// A function without a body, judged by its LLVM attributes.
    Attributes,
    /// A function that does what its model says.
    Model,
    /// A pointer that is taken to point only to memory of its type.
    StrictAliasing,
    /// A free list or an arena, whose blocks are taken to be new objects.
    CustomAllocator,
    /// An address that was given as a number.
    Address,
}

impl Assumption {
    /// Its grounds.
    pub fn kind(&self) -> AssumptionKind {
        self.kind
    }

    /// The function or call that it is about.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// What is assumed, worded to follow the subject.
    pub fn message(&self) -> &str {
        &self.message
    }
}
