//! Splits a Unix or Windows path into its names, without looking at the file system.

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
