//! The statements that say where untrusted text comes from, goes and must not arrive.
//!
//! They are kept apart from a model's effects on memory. So they also apply to a function whose
//! body is in the input, and an entry that has no other statement leaves the effects as they were.

use super::Symbol;
use super::names::NameTable;
use super::scanner::{Parsed, Scanner};
use crate::program::Function;
use crate::text::did_you_mean;

pub(super) const VERBS: [&str; 5] = ["source", "sink", "sanitize", "flow", "replace"];

/// The statements of all model files, by the names of their functions.
#[derive(Debug, Default)]
pub(crate) struct TextModels {
    /// How many parameters each entry names, and its statements.
    pub(super) entries: Vec<(usize, Vec<TextStatement>)>,
    /// The built-in entries, then those of each file of the user's.
    pub(super) layers: Vec<NameTable<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TextStatement {
    /// The function leaves untrusted text there.
    Source(Text),
    /// The function finds untrusted text there when it is entered.
    SourceOnEntry(Text),
    Sink(Sink, Text),
    Sanitize(Text),
    Flow {
        from: Text,
        to: Text,
    },
    /// Nothing is left of the text that was there before the call.
    Replace(Text),
}

/// What a function does with a text that must be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sink {
    Command,
    Format,
}

/// The characters that a pointer leads to, or a character itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Text {
    pub holder: TextHolder,
    /// The pointer leads to further pointers first, as `argv` does.
    pub is_indirect: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TextHolder {
    Argument(usize),
    /// Each argument from this one on.
    Rest(usize),
    Result,
    /// The library's memory of this name.
    Memory(String),
}

impl TextModels {
    /// The statements of the last file that has any for the function.
    pub(crate) fn of(&self, function: &Function) -> &[TextStatement] {
        let symbol = Symbol::new(&function.symbol);
        let mut layers = self.layers.iter().enumerate().rev();
        let Some((layer, entry)) = layers.find_map(|(at, it)| Some((at, it.find(&symbol)?))) else {
            return &[];
        };
        let (parameters, statements) = &self.entries[entry];
        // The program's own function may have the name of one of the C library's.
        let is_librarys = symbol.is_of_system_library()
            || matches!(statements[0], TextStatement::SourceOnEntry(_))
            || function.routine.is_none()
                && (function.is_variadic || function.parameters.len() >= *parameters);
        if layer > 0 || is_librarys { statements } else { &[] }
    }
}

/// Reads what follows one of the [`VERBS`].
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
