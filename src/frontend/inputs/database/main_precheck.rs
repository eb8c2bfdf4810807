//! Rejects a missing or wrong `--program` before a compilation database is compiled.
//!
//! It scans unpreprocessed sources for `main`, so it rejects only clear-cut cases. The others are
//! caught when the compiled modules are linked.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::compile_jobs::Job;
use super::source_snapshot::{File, Snapshot};
use crate::frontend::error::{Cause, Choices};
use crate::frontend::inputs::is_source_named;
use crate::graph::reachable;
use crate::text::literal_len;

/// Whether a source file's unpreprocessed text defines `main`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Main {
    /// No definition was seen, though a macro or a header could still supply one.
    Unseen,
    /// `main` is defined inside an `#if`, so it may not be compiled.
    Conditional,
    Defined,
}

pub(super) fn check(plan: &[Job], wanted: Option<&str>, snapshot: &Snapshot) -> Result<(), Cause> {
    if wanted.is_some() && plan.iter().any(|job| job.target.as_deref() == wanted) {
        return Ok(());
    }
    let main_of = |job: &Job| {
        let file = snapshot.file(Path::new(&job.source()));
        (*file).as_ref().map_or(Main::Unseen, |file| main_in(&file.text))
    };
    let mut meant: Vec<&Job> = plan.iter().collect();
    meant.retain(|job| wanted.is_none_or(|wanted| is_source_named(&job.source(), wanted)));
    if let Some(wanted) = wanted.filter(|_| meant.is_empty()) {
        let choices = choices(plan, plan.iter(), main_of);
        return Err(Cause::UnknownProgram { wanted: wanted.to_owned(), choices });
    }
    let mut seen = FxHashSet::default();
    let mut mains = meant.clone();
    mains.retain(|job| main_of(job) == Main::Defined && seen.insert((job.source(), &job.target)));
    if mains.len() > 1 && mains.iter().filter(|job| !may_rename(job, snapshot)).nth(1).is_some() {
        return Err(Cause::SeveralPrograms(choices(plan, meant.into_iter(), main_of)));
    }
    Ok(())
}

/// The `--program` values to suggest: the `candidates` that define `main`, and all library targets.
fn choices<'a>(
    plan: &[Job],
    candidates: impl Iterator<Item = &'a Job>,
    main_of: impl Fn(&Job) -> Main,
) -> Choices {
    let has_main = |job: &&Job| main_of(job) != Main::Unseen;
    let name = |job: &Job| job.target.clone().unwrap_or_else(|| job.source());
    let mut libraries: BTreeSet<String> = plan.iter().filter_map(|it| it.target.clone()).collect();
    for program in plan.iter().filter(has_main).filter_map(|job| job.target.as_ref()) {
        libraries.remove(program);
    }
    Choices::new(candidates.filter(has_main).map(name), libraries)
}

/// Whether an option, the source or one of the project's headers may make `main` a macro.
fn may_rename(job: &Job, snapshot: &Snapshot) -> bool {
    let Job { directory, arguments, .. } = job;
    let folders = || [""].into_iter().chain(arguments.own_folders()).map(|it| directory.join(it));
    let canonical = |paths: Vec<PathBuf>| paths.into_iter().filter_map(|it| it.canonicalize().ok());
    let mut starts = snapshot.find(&Vec::from_iter(folders()), &arguments.included);
    starts.push(job.source().into());
    let includes = |path: PathBuf| {
        let folders = Vec::from_iter(folders().chain(path.parent().map(Path::to_owned)));
        let file = snapshot.file(&path);
        canonical(snapshot.find(&folders, (*file).as_ref().map_or(&[], File::header_names)))
    };
    let is_main = |rest: &str| tokens(rest.lines().next().unwrap_or("")).next() == Some("main");
    let defines_main = |file: &File| file.text.split("define").skip(1).any(is_main);
    reachable(canonical(starts), includes)
        .any(|path| (*snapshot.file(&path)).as_ref().is_some_and(defines_main))
        || arguments.macros.iter().any(|it| it.starts_with("-Dmain") || it.starts_with("-imacros"))
}

/// Looks for `main(...) {` outside all braces and parentheses.
fn main_in(text: &str) -> Main {
    if !text.contains("main") {
        return Main::Unseen;
    }
    let text = text.replace("\\\r\n", "").replace("\\\n", "");
    let (mut found, mut conditions, mut depth) = (Main::Unseen, 0u32, 0i32);
    // What a `{` at this point would show: `Unseen`, unless we are just past `int main(...)`.
    let mut head = Main::Unseen;
    let mut previous = "";
    let mut tokens = tokens(&text);
    while let Some(token) = tokens.next() {
        match token {
            "\n" => continue,
            "#" => {
                let directive: Vec<&str> = tokens.by_ref().take_while(|it| *it != "\n").collect();
                match directive.first().copied() {
                    Some("if" | "ifdef" | "ifndef") => conditions += 1,
                    Some("endif") => conditions = conditions.saturating_sub(1),
                    _ => {}
                }
                continue;
            }
            "main" if depth == 0 && ["int", "void", "auto"].contains(&previous) => {
                head = if conditions == 0 { Main::Defined } else { Main::Conditional };
            }
            _ if previous == "main" && token != "(" && depth == 0 => head = Main::Unseen,
            ";" => head = Main::Unseen,
            "{" => found = found.max(std::mem::replace(&mut head, Main::Unseen)),
            _ => {}
        }
        depth += i32::from(matches!(token, "{" | "(")) - i32::from(matches!(token, "}" | ")"));
        previous = token;
    }
    found
}

/// Splits C source into words, newlines and punctuation characters, skipping comments and literals.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            text = text.trim_start_matches(|it: char| it.is_whitespace() && it != '\n');
            let first = text.chars().next()?;
            let after = |start: usize, end: &str| {
                text[start..].find(end).map_or(text.len(), |at| start + at + end.len())
            };
            let is_in_word =
                |it: char| it.is_alphanumeric() || it == '_' || it == '\'' && first.is_numeric();
            let word = text.find(|it| !is_in_word(it)).unwrap_or(text.len());
            let skipped = if text.starts_with("//") {
                text.find('\n').unwrap_or(text.len())
            } else if text.starts_with("/*") {
                after(2, "*/")
            } else if text[..word].ends_with('R') && text[word..].starts_with('"') {
                let delimiter = text[word + 1..].split('(').next().unwrap_or_default();
                after(word + 1, &format!("){delimiter}\""))
            } else if matches!(first, '"' | '\'') {
                literal_len(text)
            } else {
                let token;
                (token, text) = text.split_at(word.max(first.len_utf8()));
                return Some(token);
            };
            text = &text[skipped..];
        }
    })
}

#[cfg(test)]
mod tests {
    use super::{Main, main_in};

    #[test]
    fn only_a_definition_that_is_always_compiled_is_certain() {
        for (text, wanted) in [
            ("#include <a.h>\nint\nmain(int argc, char **argv)\n{ }", Main::Defined),
            ("#if A\n#endif\nchar c = '{'; int n = 1'0; auto main() -> int {}", Main::Defined),
            ("#ifdef TEST\nint main() {}\n#endif", Main::Conditional),
            ("int main(void); int f() {}", Main::Unseen),
            ("/* int main() {} */ // int main() {}", Main::Unseen),
            ("char *s = \"\\\" int main() {}\", *r = R\"x(\n)\" int main() {})x\";", Main::Unseen),
            ("namespace a { int main() {} } int A::main() {}", Main::Unseen),
            ("#define M \\\n int main() {}\nint domain() {} int main[] = {1};", Main::Unseen),
        ] {
            assert_eq!(main_in(text), wanted, "{text}");
        }
    }
}
