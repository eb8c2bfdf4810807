//! Scans one *atom* (a frame's name) of a stack pattern. C++ and Rust names may contain the commas,
//! bars and brackets of the pattern syntax, as `Table<int, long>::operator|` does.

use super::syntax::{Atom, Fault};

pub(crate) const ANONYMOUS_NAMESPACE: &str = "(anonymous namespace)";

/// The C++ operators that contain a bracket or separator. Longer ones precede their prefixes.
const OPERATORS: [&str; 18] = [
    "<=>", "<<=", ">>=", "->*", "<<", ">>", "<=", ">=", "->", "||", "|=", "()", "[]", "\"\"", "<",
    ">", "|", ",",
];

/// Reads the atom that begins at `start`. Its text is empty if there is none.
pub(super) fn scan(text: &str, start: usize) -> Result<Atom, Fault> {
    if text[start..].starts_with('"') {
        return scan_quoted(text, start);
    }
    let bytes = text.as_bytes();
    let mut open: Vec<usize> = Vec::new();
    let mut at = start;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'o' if at == start || !is_word(bytes[at - 1]) => {
                at += operator_len(&text[at..]).unwrap_or(1);
                continue;
            }
            b',' | b';' | b'|' if open.is_empty() => break,
            b'(' | b'[' | b'{' | b'<' => open.push(at),
            b'>' if at > start && bytes[at - 1] != b'-' => {
                open.pop_if(|opening| bytes[*opening] == b'<');
            }
            b')' | b']' | b'}' => {
                // A `<` still unclosed here was a less-than sign, not a template bracket.
                while open.pop_if(|opening| bytes[*opening] == b'<').is_some() {}
                if open.pop().is_none() && byte == b')' {
                    break;
                }
            }
            _ => {}
        }
        at += 1;
    }
    if let Some(&opening) = open.last() {
        return Err(Fault::at(
            opening,
            format!("this `{}` is never closed", bytes[opening] as char),
        ));
    }
    let name = text[start..at].trim_end();
    Ok(Atom { text: name.to_owned(), span: start..start + name.len() })
}

/// Inside quotes, `""` stands for one quote.
fn scan_quoted(text: &str, start: usize) -> Result<Atom, Fault> {
    let mut end = start;
    while text[end..].starts_with('"') {
        let closing = text[end + 1..].find('"');
        end += closing.ok_or_else(|| Fault::at(start, "this `\"` is never closed"))? + 2;
    }
    Ok(Atom { text: text[start + 1..end - 1].replace("\"\"", "\""), span: start..end })
}

/// If `text` starts with a C++ operator name such as `operator<<`, the length of that name.
pub(crate) fn operator_len(text: &str) -> Option<usize> {
    let symbol = text.strip_prefix("operator")?.trim_start_matches(' ');
    let operator = OPERATORS.iter().find(|operator| symbol.starts_with(**operator))?;
    let word_follows = symbol[operator.len()..]
        .trim_start()
        .starts_with(|c: char| c.is_alphanumeric() || "_*.".contains(c));
    let len = match *operator {
        // In C, `operator` is an ordinary name, so `main,operator,leaf` is three frames.
        "," | "|" if word_follows => return None,
        // `operator<<int>` is `operator<` followed by template arguments.
        "<<" if word_follows => 1,
        _ => operator.len(),
    };
    Some(text.len() - symbol.len() + len)
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}
