//! Size limits for points-to sets, and the levels of precision that a growing set passes through.
//! In the end a set becomes the *collapsed pool*, one summary object for addresses of any type.

/// The sizes past which a points-to set goes to its next [`Level`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub exact: usize,
    pub by_type: usize,
    /// A set that contains the collapsed pool collapses too once it grows past this size.
    pub beside_pool: usize,
    /// Once a collapsed set grows past this size, one summary replaces all the functions in it.
    pub beside_code: usize,
    /// The limit for the set of addresses stored in a byte buffer.
    pub in_bytes: usize,
    /// The budget, in instructions, for analysing C++ templates separately for each call site.
    pub in_contexts: usize,
    /// The program is small, so the extra type-based assumptions for large programs are not made.
    pub is_small: bool,
}

impl Limits {
    pub(super) const MAX_EXACT: usize = 64;

    /// The limits for a program with this many instructions. Small programs can afford larger sets.
    pub(crate) fn for_program(instructions: usize) -> Self {
        const SMALL: usize = 40_000;
        let in_contexts = 400_000 + instructions / 4;
        match instructions {
            ..SMALL => Self {
                exact: Self::MAX_EXACT,
                by_type: 64,
                beside_pool: 64,
                beside_code: usize::MAX,
                in_bytes: 8,
                in_contexts,
                is_small: true,
            },
            _ => Self {
                exact: 12,
                by_type: 16,
                beside_pool: 2,
                beside_code: 8,
                in_bytes: 0,
                in_contexts,
                is_small: false,
            },
        }
    }
}

/// How precisely a points-to set names its objects.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Level {
    #[default]
    Exact,
    /// For byte buffers: collapses very early, since strings pick up many spurious addresses.
    Bytes,
    /// Each object is replaced by the summary of all objects of its type.
    ByType,
    /// One summary replaces all addresses except those of functions and vtables.
    Collapsed,
    /// Like `Collapsed`, but a second summary also replaces the addresses of all functions.
    WithCode,
    /// The collapsed pool replaces all addresses.
    Pooled,
    /// The set is never summarised, however large it gets.
    Unbounded,
}
