//! How large a points-to set may grow before it gives up precision, and the levels through which it
//! does so.

/// The sizes up to which sets are kept.
#[derive(Clone, Copy, Default)]
pub(crate) struct Limits {
    pub exact: usize,
    pub by_type: usize,
    /// For a set that has the collapsed pool anyway.
    pub beside_pool: usize,
    /// For the functions in such a set.
    pub beside_code: usize,
    /// For what a buffer of bytes holds.
    pub in_bytes: usize,
    /// How many instructions of templates may be analysed once for each call.
    pub in_contexts: usize,
    /// No pool counts as large.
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

/// How much a node tells apart.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Level {
    #[default]
    Exact,
    /// Exact for a very few addresses, and then collapsed: text and buffers hold many by accident.
    Bytes,
    ByType,
    /// A summary in place of all but code.
    Collapsed,
    /// The collapsed pool, and one summary in place of all functions.
    WithCode,
    /// The collapsed pool in place of all.
    Pooled,
    /// Exact however large it gets.
    Unbounded,
}
