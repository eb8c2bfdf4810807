//! How large a points-to set may grow before it gives up precision, and the levels through which it
//! does so. At the end a set becomes the *collapsed pool*, one summary for addresses of any type.

/// The sizes past which a points-to set goes to its next [`Level`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub exact: usize,
    pub by_type: usize,
    /// The limit for a set that already contains the collapsed pool.
    pub beside_pool: usize,
    /// The limit for the functions in a collapsed set.
    pub beside_code: usize,
    /// The limit for the addresses that a buffer of bytes holds.
    pub in_bytes: usize,
    /// How many instructions of templates may be analysed once for each call.
    pub in_contexts: usize,
    /// The program is small, so the assumptions on types that large programs need are not made.
    pub is_small: bool,
}

impl Limits {
    pub(super) const MAX_EXACT: usize = 64;

    /// Small programs can afford larger sets.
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
    /// Exact for a very few addresses, and then collapsed: text and buffers hold many by accident.
    Bytes,
    /// Each object is replaced by the summary of all objects of its type.
    ByType,
    /// One summary replaces all addresses except those of functions and vtables.
    Collapsed,
    /// The collapsed pool, and one summary in place of all functions.
    WithCode,
    /// The collapsed pool replaces all addresses.
    Pooled,
    /// Exact however large it gets.
    Unbounded,
}
