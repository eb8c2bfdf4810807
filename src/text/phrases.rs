//! Formats counts and lists as English phrases.

/// `1 finding`, `2 findings`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `a, b and 3 more`, or `a, b` if there are no more.
pub(crate) fn with_more(items: impl IntoIterator<Item: ToString>, more: usize) -> String {
    let list = items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ");
    if more == 0 { list } else { format!("{list} and {more} more") }
}
