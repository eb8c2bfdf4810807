//! Paths from any system and any machine, as text.

/// The names in `path`, with `.` left out and `..` resolved where it can be.
pub(crate) fn path_components(path: &str) -> Vec<&str> {
    let mut components = Vec::new();
    for component in path.split(['/', '\\']) {
        match component {
            "" | "." => {}
            ".." if components.last().is_some_and(|last| *last != "..") => {
                components.pop();
            }
            _ => components.push(component),
        }
    }
    components
}

/// Whether `*` in `glob` can stand for runs of characters so that it spells `text`.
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
