//! The taint statements of *models* (descriptions of library functions): sources, sinks, sanitizers
//! and flows of string data.
//!
//! They are stored apart from a model's memory effects. So they also apply to a function whose body
//! is in the input, and a model with only taint statements keeps the function's memory effects.

use super::Symbol;
use super::name_patterns::NameTable;
use super::scanner::{Parsed, Scanner};
use crate::program::Function;
use crate::text::did_you_mean;

pub(super) const VERBS: [&str; 5] = ["source", "sink", "sanitize", "flow", "replace"];

/// The taint statements of all model files, indexed by function name.
#[derive(Debug, Default)]
pub(crate) struct TextModels {
    /// For each model that has taint statements: its number of parameters, and those statements.
    pub(super) entries: Vec<(usize, Vec<TextStatement>)>,
    /// Maps names to indices in `entries`: one table for built-in models, then one per user file.
    pub(super) layers: Vec<NameTable<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TextStatement {
    /// A call of the function taints this string.
    Source(Text),
    /// This string is already tainted on entry to the function, as `argv` is in `main`.
    SourceOnEntry(Text),
    Sink(Sink, Text),
    Sanitize(Text),
    Flow {
        from: Text,
        to: Text,
    },
    /// The call overwrites this string, which removes its earlier taint.
    Replace(Text),
}

/// How a sink uses its string: as a command to run, or as a format string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sink {
    Command,
    Format,
}

/// String data that can be tainted: the characters behind a pointer, or a single character value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Text {
    pub holder: TextHolder,
    /// The characters are behind a second level of pointers, as with `argv`.
    pub is_indirect: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TextHolder {
    Argument(usize),
    /// `...`: the argument at this index and all later ones.
    Rest(usize),
    Result,
    /// `@name`: a generated global that represents state inside the library.
    Memory(String),
}

impl TextModels {
    /// The function's taint statements, from the last model file that has any for it.
    pub(crate) fn of(&self, function: &Function) -> &[TextStatement] {
        let symbol = Symbol::new(&function.symbol);
        let mut layers = self.layers.iter().enumerate().rev();
        let Some((layer, entry)) = layers.find_map(|(at, it)| Some((at, it.find(&symbol)?))) else {
            return &[];
        };
        let (parameters, statements) = &self.entries[entry];
        // Built-in entries must not apply to a program function that only shares a libc name.
        let is_librarys = symbol.is_of_system_library()
            || matches!(statements[0], TextStatement::SourceOnEntry(_))
            || function.routine.is_none()
                && (function.is_variadic || function.parameters.len() >= *parameters);
        if layer > 0 || is_librarys { statements } else { &[] }
    }
}

/// Parses the rest of a statement that starts with one of the [`VERBS`].
pub(super) fn parse(
    input: &mut Scanner,
    verb: &str,
    parameters: &[&str],
) -> Parsed<Vec<TextStatement>> {
    let each = |input: &mut Scanner, make: &dyn Fn(Text) -> TextStatement| {
        Ok(texts(input, parameters)?.into_iter().map(make).collect())
    };
    match verb {
        "source" if !parameters.contains(&"on") && input.eat_word("on") => {
            input.expect_word("entry")?;
            each(input, &TextStatement::SourceOnEntry)
        }
        "source" => each(input, &TextStatement::Source),
        "sanitize" => each(input, &TextStatement::Sanitize),
        "replace" => each(input, &TextStatement::Replace),
        "sink" if input.eat_word("command") => {
            each(input, &|text| TextStatement::Sink(Sink::Command, text))
        }
        "sink" if input.eat_word("format") => {
            each(input, &|text| TextStatement::Sink(Sink::Format, text))
        }
        "sink" => Err(input.error("expected `command` or `format`, and then the text")),
        _ => {
            let sources = texts(input, parameters)?;
            input.expect_word("to")?;
            let targets = texts(input, parameters)?;
            let pairs = sources.iter().flat_map(|from| targets.iter().map(move |to| (from, to)));
            Ok(pairs
                .map(|(from, to)| TextStatement::Flow { from: from.clone(), to: to.clone() })
                .collect())
        }
    }
}

fn texts(input: &mut Scanner, parameters: &[&str]) -> Parsed<Vec<Text>> {
    let mut texts = Vec::new();
    loop {
        let (is_indirect, start) = (input.eat("*"), input.offset);
        let holder = if input.eat("...") {
            TextHolder::Rest(parameters.len())
        } else if input.eat("@") {
            TextHolder::Memory(input.word("a name for the library's memory")?.to_owned())
        } else {
            let name = input.word("a parameter, `...` or `result`")?;
            match parameters.iter().position(|&it| it == name && it != "_") {
                Some(index) => TextHolder::Argument(index),
                None if name == "result" => TextHolder::Result,
                None => {
                    let known = parameters.iter().copied().filter(|&it| it != "_");
                    let hint = did_you_mean(name, known.chain(["result"]));
                    return Err(input.error_at(start, format!("`{name}` is no parameter{hint}")));
                }
            }
        };
        texts.push(Text { holder, is_indirect });
        if !input.eat(",") && !input.eat("|") {
            return Ok(texts);
        }
    }
}
