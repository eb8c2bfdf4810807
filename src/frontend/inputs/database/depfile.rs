//! Parses the Make rule in which `clang -MD` lists the files that it has read.

pub(super) const TARGET: &str = "unit";

/// The files that `rule` lists as prerequisites, or `None` if its target is not [`TARGET`].
pub(super) fn parse(rule: &str) -> Option<Vec<String>> {
    let mut files = vec![String::new()];
    let mut characters = rule.strip_prefix(TARGET)?.strip_prefix(':')?.chars().peekable();
    while let Some(character) = characters.next() {
        let escaped = match character {
            '\\' => characters.next_if(|next| matches!(next, ' ' | '#' | '\n')),
            '$' => characters.next_if_eq(&'$'),
            _ => None,
        };
        match (character, escaped) {
            (' ' | '\n', _) | (_, Some('\n')) => files.push(String::new()),
            _ => files.last_mut()?.push(escaped.unwrap_or(character)),
        }
    }
    files.retain(|file| !file.is_empty());
    Some(files)
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_lose_their_escapes() {
        let files = super::parse("unit: a.c my\\ dir/\\#1$$.h \\\n  /usr/b.h\n").unwrap();
        assert_eq!(files, ["a.c", "my dir/#1$.h", "/usr/b.h"]);
        assert_eq!(super::parse(""), None);
    }
}
