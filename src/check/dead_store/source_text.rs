//! Searches the source's text for what bitcode does not record: that a variable is marked as
//! unused, or is read by code that this build leaves out.

use super::macro_expansion::{Definitions, is_in_word, words};
use super::store::Store;
use crate::check::reported_variable::Object;
use crate::memory::Base;
use crate::program::{Operand, Program, SourceVariable};
use crate::text::{SourceFile, Sources, literal_len};

/// At most this many source lines after a local's declaration are searched for mentions of it.
const MAX_LINES: u32 = 2000;

pub(super) struct SourceText<'s> {
    sources: &'s Sources,
    definitions: Definitions<'s>,
}

impl<'s> SourceText<'s> {
    pub(super) fn new(sources: &'s Sources) -> Self {
        Self { sources, definitions: Definitions::new(sources) }
    }

    /// Whether the object has the `unused` attribute or is cast to `void`, perhaps by a macro.
    pub(super) fn is_marked_unused(&mut self, store: &Store, object: Object) -> bool {
        let program = store.code.program;
        let Some(declared @ &SourceVariable { file: Some(id), .. }) =
            object.declaration(store.code.codebase)
        else {
            return false;
        };
        let source = self.sources.file(&program.files[id].path, &program.files[id].full_path());
        let is_own = object.frame == Some(store.code.id);
        let last = if is_own { last_line(store, declared) } else { declared.line };
        let lines = (declared.line..).zip(code_of(&source, declared.line, last));
        let mut candidates = lines
            .filter(|(number, line)| *number == declared.line || has_name(line, &declared.name));
        candidates.any(|(number, line)| {
            let expanded = self.definitions.expand(program, id, &line);
            number == declared.line && has_attribute(&expanded, &declared.name)
                || is_discarded(&expanded, &declared.name)
        })
    }

    /// Whether code that this build leaves out (an `assert` under `NDEBUG`, a disabled `#if`
    /// branch) seems to read the variable. For a local, this searches the source from the store to
    /// the local's next compiled access. For a global, it searches the declaring file.
    pub(super) fn is_read_in_other_build(&self, store: &Store) -> bool {
        if let Some(Base::Global(global)) = store.base() {
            let (program, declared) =
                (store.code.program, &store.code.program.globals[global].variable);
            return declared.as_ref().is_some_and(|it| self.is_read_without_code(program, it));
        }
        let (code, Some(Base::Local(local))) = (store.code, store.base()) else { return false };
        let (Some(declared), Some(at)) =
            (&code.function.locals[local].variable, code.location(store.instruction()))
        else {
            return false;
        };
        let later = code.function.instructions[store.id + 1..].iter().filter(|it| {
            let mut is_named = false;
            it.op.for_each_operand(|operand| is_named |= operand == Operand::Local(local));
            is_named && !code.stand_together(it, store.instruction())
        });
        let next = later
            .filter_map(|it| code.location(it))
            .map(|it| it.line)
            .find(|&line| line >= at.line);
        let last = next.unwrap_or_else(|| last_line(store, declared));
        let file = &code.program.files[at.file];
        let source = self.sources.file(&file.path, &file.full_path());
        let lines: Vec<String> =
            code_of(&source, at.line, last - u32::from(next.is_some())).collect();
        let text = lines.join("\n");
        let earlier =
            source.before_column(at.line, at.column).map_or(0, |it| it.matches(';').count());
        let mut statements = text.split(';').skip(earlier + 1);
        statements.any(|statement| is_read_in(statement, &declared.name))
    }

    /// Whether the file that declares the global reads it on a line that produced no instructions.
    fn is_read_without_code(&self, program: &Program, declared: &SourceVariable) -> bool {
        let Some(file) = declared.file.map(|id| &program.files[id]) else { return false };
        let source = self.sources.file(&file.path, &file.full_path());
        let name = declared.name.rsplit("::").next().unwrap_or(&declared.name);
        let lines = (declared.line + 1..).map_while(|number| Some((number, source.line(number)?)));
        lines.filter(|(_, line)| line.contains(name) && !line.trim_start().starts_with('*')).any(
            |(number, _)| {
                code_of(&source, number, number).any(|line| is_read_in(&line, name))
                    && !program
                        .locations
                        .iter()
                        .any(|it| it.line == number && program.files[it.file].path == file.path)
            },
        )
    }
}

fn last_line(store: &Store, declared: &SourceVariable) -> u32 {
    let locations =
        store.code.function.instructions.iter().filter_map(|it| store.code.location(it));
    let own = locations
        .filter(|it| Some(it.routine) == declared.routine && Some(it.file) == declared.file);
    own.map(|it| it.line)
        .max()
        .unwrap_or(0)
        .clamp(declared.line, declared.line.saturating_add(MAX_LINES))
}

/// The source lines `first..=last`, with comments and string literals removed.
fn code_of(source: &SourceFile, first: u32, last: u32) -> impl Iterator<Item = String> + '_ {
    let mut is_in_comment = false;
    (first..=last).map_while(|number| source.line(number)).map(move |mut rest| {
        let mut code = String::new();
        while let Some(next) = rest.chars().next() {
            rest = if is_in_comment {
                let after = rest.split_once("*/");
                is_in_comment = after.is_none();
                after.map_or("", |it| it.1)
            } else if let Some(comment) = rest.strip_prefix("/*") {
                is_in_comment = true;
                comment
            } else if rest.starts_with("//") {
                ""
            } else if next == '"' || next == '\'' && !code.ends_with(|it: char| it.is_ascii_digit())
            {
                &rest[literal_len(rest)..]
            } else {
                code.push(next);
                &rest[next.len_utf8()..]
            };
        }
        code
    })
}

fn has_name(text: &str, name: &str) -> bool {
    words(text).any(|word| word == name)
}

/// Whether the statement appears to read the variable `name`, not merely assign or declare it.
fn is_read_in(statement: &str, name: &str) -> bool {
    statement.match_indices(name).any(|(at, _)| {
        let (before, after) = (&statement[..at], &statement[at + name.len()..]);
        !before.ends_with(is_in_word)
            && !after.starts_with(is_in_word)
            && !before.ends_with('.')
            && !before.ends_with("->")
            && (!after.trim_start().starts_with('=') || after.trim_start().starts_with("=="))
            && (before.contains(['(', '=']) || has_name(before, "return"))
    })
}

/// Whether the line's first statement that mentions `name` has the `unused` attribute. An
/// unexpanded macro also counts if its name contains `UNUSED`.
fn has_attribute(line: &str, name: &str) -> bool {
    let mut statements = line.split([';', '{', '}']);
    statements.find(|statement| has_name(statement, name)).is_some_and(|statement| {
        let declaration = statement.split('=').next().unwrap_or(statement);
        let has_brackets = declaration.contains("__attribute") || declaration.contains("[[");
        words(declaration).filter(|&word| word != name).any(|word| {
            ["unused", "maybe_unused"].contains(&word.trim_matches('_'))
                && (has_brackets || word.starts_with("__"))
                || word.contains("UNUSED")
        })
    })
}

fn is_discarded(line: &str, name: &str) -> bool {
    line.split([';', '{', '}', ',']).filter(|it| has_name(it, name)).any(|statement| {
        let words: Vec<&str> = words(statement).collect();
        let is_plain = statement.trim_end().trim_end_matches([')', ' ']).ends_with(name);
        is_plain
            && match words[..] {
                [.., "void", last] | [.., "void", "sizeof", last] => {
                    let squeezed = statement.replace(' ', "");
                    last == name && (squeezed.contains("(void)") || squeezed.contains("<void>("))
                }
                [marker, last] => {
                    last == name && (marker.contains("UNUSED") || marker.contains("UNREFERENCED"))
                }
                _ => false,
            }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_cast_of_the_variable_itself_discards_it() {
        for (line, wanted) in [
            ("(void)n;", true),
            ("f(); ( void ) (n);", true),
            ("static_cast<void>(n);", true),
            ("((void)sizeof(n));", true),
            ("Q_UNUSED(n)", true),
            ("(void)count(n);", false),
            ("(void)n++;", false),
            ("void *n;", false),
            ("(void)next;", false),
        ] {
            assert_eq!(is_discarded(line, "n"), wanted, "{line}");
        }
    }
}
