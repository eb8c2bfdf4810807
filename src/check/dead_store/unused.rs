//! Variables that are declared as unused. Bitcode does not record that, so the source is read.

use crate::analyses::Flow;
use crate::check::object::Object;
use crate::text::Sources;

pub(super) fn is_declared_unused(flow: &Flow, object: Object, sources: &Sources) -> bool {
    let Some(declared) = object.declaration(flow) else { return false };
    let Some(file) = declared.file.map(|file| &flow.program.files[file]) else { return false };
    let source = sources.file(&file.path, &file.full_path());
    source.line(declared.line).is_some_and(|line| marks_unused(line, &declared.name))
}

/// Whether the first statement of the line that has the name also has the attribute.
fn marks_unused(line: &str, name: &str) -> bool {
    let code = line.split_once("//").map_or(line, |(code, _)| code);
    let mut statements = code.split([';', '{', '}']);
    statements.find(|statement| words(statement).any(|word| word == name)).is_some_and(
        |statement| {
            let has_attribute = statement.contains("__attribute__") || statement.contains("[[");
            words(statement).filter(|&word| word != name).any(|word| {
                ["unused", "maybe_unused"].contains(&word.trim_matches('_'))
                    && (has_attribute || word.starts_with("__"))
            })
        },
    )
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|character: char| !character.is_alphanumeric() && character != '_')
}
