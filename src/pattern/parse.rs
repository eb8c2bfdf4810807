//! Parses a stack pattern by recursive descent. The grammar is:
//!
//! ```text
//! choice   = sequence { "|" sequence }
//! sequence = element { ("," | ";") element }
//! element  = "(" choice ")" [ "*" | "+" | "?" ] | "..." | "*" | atom
//! ```

use std::ops::Range;

use super::atom::{self, ANONYMOUS_NAMESPACE};
use super::nfa;
use super::syntax::{Atom, Fault, Label, Node, Pattern};
use crate::text::SyntaxError;

const MAX_BYTES: usize = 4 << 20;
const MAX_NESTING: usize = 100;
const MAX_TRANSITIONS: usize = 1_000_000;

impl Pattern {
    /// Parses `text`, which came from the file or option `origin`.
    pub(crate) fn parse(origin: &str, text: &str) -> Result<Self, SyntaxError> {
        Self::parse_from(origin, text, 0)
    }

    /// Parses `text` from byte `start` on. Spans and errors count from the start of `text`.
    pub(crate) fn parse_from(origin: &str, text: &str, start: usize) -> Result<Self, SyntaxError> {
        parse(text, start)
            .map_err(|fault| SyntaxError::at(origin, text, fault.offset, fault.message))
    }
}

/// Quotes `text`, unless it already parses as a single atom (one frame's name).
pub(crate) fn quote_if_needed(text: &str) -> String {
    let twice = format!("{text},{text}");
    let stands_alone = Pattern::parse("", &twice).is_ok_and(|pattern| {
        pattern.atoms.len() == 2 && pattern.atoms.iter().all(|atom| atom.text == text)
    });
    if stands_alone { text.to_owned() } else { format!("\"{}\"", text.replace('"', "\"\"")) }
}

fn parse(text: &str, start: usize) -> Result<Pattern, Fault> {
    if text.len() > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(Fault::at(start, format!("the pattern is longer than {limit} MiB")));
    }
    let mut parser = Parser { text, at: start, atoms: Vec::new() };
    let (root, elements) = parser.choice(0)?;
    match parser.peek() {
        None => {}
        Some(')') => return Err(Fault::at(parser.at, "this `)` closes nothing")),
        Some(_) => return Err(Fault::at(parser.at, "expected `,` between frames")),
    }
    if nfa::transition_bound(&root) > MAX_TRANSITIONS {
        let message = format!(
            "the pattern is too large: it has over {MAX_TRANSITIONS} pairs of frames that may follow each other"
        );
        return Err(Fault::at(start, message));
    }
    Ok(Pattern { atoms: parser.atoms, elements, root })
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    atoms: Vec<Atom>,
}

/// A syntax tree, and the byte range of each element of its outermost sequence.
type Parsed = (Node, Vec<Range<usize>>);

impl Parser<'_> {
    fn choice(&mut self, depth: usize) -> Result<Parsed, Fault> {
        let (first, elements) = self.sequence(depth)?;
        if self.peek() != Some('|') {
            return Ok((first, elements));
        }
        let mut whole = elements[0].clone();
        let mut options = vec![first];
        while self.eat(&['|']).is_some() {
            options.push(self.sequence(depth)?.0);
        }
        whole.end = self.end_of_last_token();
        Ok((Node::Choice(options), vec![whole]))
    }

    fn sequence(&mut self, depth: usize) -> Result<Parsed, Fault> {
        let (mut nodes, mut spans) = (Vec::new(), Vec::new());
        loop {
            self.peek();
            let start = self.at;
            nodes.push(self.element(depth)?);
            spans.push(start..self.end_of_last_token());
            if self.eat(&[',', ';']).is_none() {
                return Ok((Node::Sequence(nodes), spans));
            }
        }
    }

    fn element(&mut self, depth: usize) -> Result<Node, Fault> {
        let rest = &self.text[self.at..];
        if rest.starts_with('(') && !rest.starts_with(ANONYMOUS_NAMESPACE) {
            return self.group(depth);
        }
        let atom = atom::scan(self.text, self.at)?;
        if atom.text.is_empty() {
            return Err(Fault::at(self.at, "expected a name, `*`, `...` or `(`"));
        }
        self.at = atom.span.end;
        Ok(match &self.text[atom.span.clone()] {
            "*" => Node::Symbol(Label::Any),
            "..." | "…" => {
                let body = Box::new(Node::Symbol(Label::Any));
                Node::Repeat { body, may_skip: true, may_loop: true }
            }
            _ => {
                self.atoms.push(atom);
                Node::Symbol(Label::Atom(self.atoms.len() - 1))
            }
        })
    }

    fn group(&mut self, depth: usize) -> Result<Node, Fault> {
        let opening = self.at;
        if depth == MAX_NESTING {
            return Err(Fault::at(opening, format!("groups nest deeper than {MAX_NESTING}")));
        }
        self.at += 1;
        let (body, _) = self.choice(depth + 1)?;
        if self.eat(&[')']).is_none() {
            return Err(match self.peek() {
                None => Fault::at(opening, "this `(` is never closed"),
                Some(_) => Fault::at(self.at, "expected `,`, `|` or `)`"),
            });
        }
        Ok(match self.eat(&['*', '+', '?']) {
            Some(sign) => {
                Node::Repeat { body: Box::new(body), may_skip: sign != '+', may_loop: sign != '?' }
            }
            None => body,
        })
    }

    fn peek(&mut self) -> Option<char> {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest.chars().next()
    }

    fn eat(&mut self, signs: &[char]) -> Option<char> {
        let sign = self.peek().filter(|next| signs.contains(next))?;
        self.at += sign.len_utf8();
        Some(sign)
    }

    fn end_of_last_token(&self) -> usize {
        self.text[..self.at].trim_end().len()
    }
}
