//! The assumptions that the analysis made about code that it could not see.

use crate::program::FunctionId;

/// A fact that the analysis results rely on, but that cannot be checked from the input.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Assumption {
    pub(crate) kind: AssumptionKind,
    pub(crate) subject: String,
    pub(crate) message: String,
    /// The assumption matters only if this function is reachable.
    #[serde(skip)]
    pub(crate) function: Option<FunctionId>,
}

/// What an [`Assumption`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum AssumptionKind {
    /// Where execution starts.
    Entry,
    /// A function with neither a body nor a model (a description of its effects).
    UnknownFunction,
    /// An indirect call for which no target was found.
    UnresolvedCall,
    /// An indirect call whose points-to set is so large that its targets were chosen by type.
    CallByType,
    /// A function of the system's libraries that has no model.
    SystemFunction,
    /// Inline assembly, whose effects are inferred from its constraints.
    Assembly,
    /// A function without a body, whose effects are inferred from its LLVM attributes.
    Attributes,
    /// A library function that is assumed to behave as its model describes.
    Model,
    /// A pointer that is taken to point only to memory of its type.
    StrictAliasing,
    /// A free list or arena allocator: each memory block that it returns counts as a fresh object.
    CustomAllocator,
    /// An address that belongs to no variable, such as a hard-coded number.
    Address,
}

impl Assumption {
    /// The kind of assumption.
    pub fn kind(&self) -> AssumptionKind {
        self.kind
    }

    /// The function or call that the assumption concerns.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// What is assumed, as a phrase that continues a sentence starting with the subject.
    pub fn message(&self) -> &str {
        &self.message
    }
}
