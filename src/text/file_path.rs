//! Splits a Unix or Windows path into its components, without looking at the file system.

/// The components of `path`, with `.` dropped and `..` resolved where possible.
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
