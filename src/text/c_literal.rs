//! Finds the end of a string or character literal in C source.

/// The length of the quoted literal that starts `text`. An unclosed literal ends with its line.
pub(crate) fn literal_len(text: &str) -> usize {
    let mut bytes = text.bytes().enumerate().skip(1);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'\n' => return at,
            _ if byte == text.as_bytes()[0] => return at + 1,
            _ => {}
        }
    }
    text.len()
}
