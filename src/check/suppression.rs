//! Suppresses findings by a `pdsan: ignore` comment, or by a pattern that excludes their file.

use std::path::{Path, PathBuf};

use super::finding::Finding;
use super::rule::Rule;
use crate::text::{SourceFile, Sources, fits_glob, path_components};

/// Whether a `pdsan: ignore` comment is on the finding's line, or alone on the line before.
pub(crate) fn is_silenced(finding: &Finding, sources: &Sources) -> bool {
    let source = finding.location.source(sources);
    let number = finding.location.line;
    let before = source.line(number.saturating_sub(1));
    let before = before.filter(|line| comment(line) == Some(line.trim_start()));
    let mut comments = source.line(number).into_iter().chain(before).filter_map(comment);
    comments.any(|comment| {
        silences(comment, finding.rule).unwrap_or_else(|mistake| {
            tracing::warn!("{}: in `pdsan: ignore`, {mistake}", finding.location);
            false
        })
    })
}

/// The rest of the line, starting at its first `//` or `/*` outside quotes.
fn comment(line: &str) -> Option<&str> {
    let mut quote = None;
    let mut characters = line.char_indices();
    while let Some((at, character)) = characters.next() {
        match (quote, character) {
            (Some(_), '\\') => drop(characters.next()),
            (Some(open), _) if open == character => quote = None,
            // In `1'000` the quote is a digit separator and opens no character literal.
            (None, '\'') if line[..at].ends_with(|c: char| c.is_ascii_hexdigit()) => {}
            (None, '"' | '\'') => quote = Some(character),
            (None, '/') if line[at + 1..].starts_with(['/', '*']) => return Some(&line[at..]),
            _ => {}
        }
    }
    None
}

fn silences(comment: &str, rule: Rule) -> Result<bool, String> {
    let request = comment.split_once("pdsan:").map(|(_, request)| request.trim_start());
    let Some(rest) = request.and_then(|request| request.strip_prefix("ignore")) else {
        return Ok(false);
    };
    if rest.starts_with(|c: char| c.is_alphanumeric() || c == '-') {
        return Ok(false);
    }
    let Some(list) = rest.trim_start().strip_prefix(['(', '[']) else {
        // `pdsan: ignore dead-store`, without brackets, still suppresses only the named rule.
        let named = rest.split_whitespace().next().and_then(|word| word.parse::<Rule>().ok());
        return Ok(named.is_none_or(|named| named == rule || named == rule.canonical()));
    };
    let (list, _) = list.split_once([')', ']']).ok_or("the list of rules is never closed")?;
    let rules: Vec<Rule> =
        list.split(',').map(|name| name.trim().parse()).collect::<Result<_, _>>()?;
    Ok(rules.contains(&rule) || rules.contains(&rule.canonical()))
}

/// A pattern, in `.gitignore` syntax, for files whose findings are not reported.
#[derive(Clone, Debug)]
pub(crate) struct Exclusion {
    /// The folder to which a pattern that contains a `/` is relative.
    pub folder: PathBuf,
    pub pattern: String,
}

impl Exclusion {
    pub(crate) fn covers(&self, source: &SourceFile) -> bool {
        self.covers_path(&source.path)
            || (!source.path.exists() && self.covers_path(Path::new(&source.repository_path)))
    }

    fn covers_path(&self, path: &Path) -> bool {
        let pattern = self.pattern.trim();
        let is_anchored = pattern.trim_end_matches(['/', '\\']).contains(['/', '\\']);
        let fits = |pattern: &str, path: &Path| {
            let path = path.to_string_lossy();
            covers_names(&path_components(pattern), &path_components(&path), is_anchored)
        };
        fits(pattern, path.strip_prefix(&self.folder).unwrap_or(path))
            || (is_anchored && fits(&self.folder.join(pattern).to_string_lossy(), path))
    }
}

/// Whether the globs match the path or a parent folder. `**` matches any number of components.
fn covers_names(globs: &[&str], names: &[&str], is_anchored: bool) -> bool {
    let mut starts: Vec<usize> = (0..if is_anchored { 1 } else { names.len() }).collect();
    for &glob in globs {
        starts = match (glob, starts.first()) {
            ("**", Some(&first)) => (first..=names.len()).collect(),
            _ => {
                starts.retain(|&at| names.get(at).is_some_and(|name| fits_glob(glob, name)));
                starts.iter().map(|at| at + 1).collect()
            }
        };
    }
    !globs.is_empty() && !starts.is_empty()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_comment_that_means_the_rule_silences_it() {
        for (line, wanted) in [
            ("x = 1; // pdsan: ignore", true),
            (
                "x = 1'000; /* pdsan:ignore(uninitialized-read, dead-store) for the debugger */",
                true,
            ),
            ("x = '\"'; // pdsan: ignore[dead-store]", true),
            ("x = 1; // pdsan: ignore(uninitialized-read)", false),
            ("x = 1; // pdsan: ignore uninitialized-read", false),
            ("x = 1; // pdsan: ignored this once", false),
            ("x = f(\"\\\" // pdsan: ignore\");", false),
        ] {
            let is_silenced =
                comment(line).is_some_and(|it| silences(it, Rule::DeadStore).unwrap());
            assert_eq!(is_silenced, wanted, "{line}");
        }
        let mistake = silences("// pdsan: ignore(dead-stor)", Rule::DeadStore).unwrap_err();
        assert!(mistake.contains("did you mean `dead-store`"));
    }

    #[test]
    fn exclusions_read_as_in_gitignore() {
        for (pattern, path, wanted) in [
            ("vendor", "/top/src/vendor/a.c", true),
            ("vendor/", "/top/src/vendor/a.c", true),
            ("vendor", "/top/vendors/a.c", false),
            ("top", "/top/a.c", false),
            ("*.pb.cc", "/top/src/a.pb.cc", true),
            ("src/gen", "/top/src/gen/a.c", true),
            ("src/gen", "/top/lib/src/gen/a.c", false),
            ("/gen", "/top/gen/a.c", true),
            ("src/*.c", "/top/src/deep/a.c", false),
            ("src/**/a.c", "/top/src/a.c", true),
            ("**/test/*", "/top/x/y/test/a.c", true),
            ("../other", "/other/a.c", true),
            ("/top/src", "/top/src/a.c", true),
            ("", "/top/a.c", false),
        ] {
            let exclusion = Exclusion { folder: "/top".into(), pattern: pattern.to_owned() };
            assert_eq!(exclusion.covers_path(Path::new(path)), wanted, "{pattern} on {path}");
        }
    }
}
