//! The glob matcher for all of pdsan: function names, compiler options and excluded files.
//!
//! Only `*` is special, since C++ names contain `[`, `?` and `{`. The `globset` crate is not used,
//! as it takes 1.6 ms to compile the 310 built-in patterns for library function names: 8% of the
//! total time on a small program.

/// Whether `text` matches `glob`, in which `*` matches any sequence of characters.
pub(crate) fn fits_glob(glob: &str, text: &str) -> bool {
    let Some((head, glob)) = glob.split_once('*') else { return glob == text };
    let (middle, tail) = glob.rsplit_once('*').unwrap_or(("", glob));
    let inner = text.strip_prefix(head).and_then(|text| text.strip_suffix(tail));
    let skip_to = |text: &'_ str, piece: &str| text.find(piece).map(|at| at + piece.len());
    inner.is_some_and(|inner| {
        middle
            .split('*')
            .try_fold(0, |at, piece| Some(at + skip_to(&inner[at..], piece)?))
            .is_some()
    })
}

#[test]
fn a_star_is_any_text() {
    assert!(fits_glob("a*b*c", "abc") && fits_glob("a*b*c", "a-b-b-c") && fits_glob("*", ""));
    assert!(!fits_glob("ab*b", "ab") && !fits_glob("a*c", "acb") && !fits_glob("a", "ab"));
}
