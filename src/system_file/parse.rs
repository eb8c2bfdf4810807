//! The grammar of a file:
//!
//! ```text
//! file = "algebra" name [ parameter ] { rule }
//! rule = "<" control "," symbol ">" "->" "<" control [ "," { symbol } ] ">" [ weight ]
//! ```

use super::SystemFile;
use super::names::Names;
use super::notation::{
    ActionNotation, CopyNotation, KillGenNotation, Notation, RelationNotation, SignNotation,
};
use super::scanner::{Fault, Scanner, lines};
use super::weighted::Weights;
use crate::algebra::{
    Boolean, FlowAlgebra, Intervals, LinearConstants, MayKillGen, MustKillGen, ShortestPath,
};
use crate::pushdown::{Control, Symbol, System};
use crate::text::did_you_mean;

/// How the empty stack may be written.
pub(super) const EMPTY: &str = "ε";

/// A system with the names that its text uses.
#[derive(Default)]
pub(super) struct Rules<'a> {
    pub(super) system: System,
    pub(super) controls: Names<'a>,
    pub(super) symbols: Names<'a>,
    /// Each rule's line number and text.
    pub(super) sources: Vec<(usize, &'a str)>,
}

type Lines<'a, 'b> = &'b mut dyn Iterator<Item = Scanner<'a>>;
/// Reads the rest of the `algebra` line, and the lines after it.
type Reader = for<'a> fn(Scanner<'a>, Lines<'a, '_>) -> Result<SystemFile<'a>, Fault>;

const ALGEBRAS: [(&str, Reader); 10] = [
    ("boolean", |head, body| read(Boolean, head, body)),
    ("shortest", |head, body| read(ShortestPath, head, body)),
    ("kill-gen", |head, body| read(KillGenNotation::new(MayKillGen::new), head, body)),
    ("must-kill-gen", |head, body| read(KillGenNotation::new(MustKillGen::new), head, body)),
    ("relations", |head, body| read(RelationNotation::default(), head, body)),
    ("linear", |head, body| read(LinearConstants, head, body)),
    ("copy", |head, body| read(CopyNotation::default(), head, body)),
    ("signs", |head, body| read(SignNotation::new(), head, body)),
    ("intervals", |head, body| read(Intervals, head, body)),
    ("prefixes", |mut head, body| read(ActionNotation::with_bound(&mut head)?, head, body)),
];

pub(super) fn parse(text: &str) -> Result<SystemFile<'_>, Fault> {
    let names = ALGEBRAS.map(|(name, _)| name);
    let choices = format!("the algebras are {}", names.join(", "));
    let missing = format!("a system starts with a line `algebra NAME`; {choices}");
    let mut body = lines(text);
    let Some(mut head) = body.next() else { return Err(Fault { offset: 0, message: missing }) };
    if !head.eat_word("algebra") {
        return Err(head.fault(missing));
    }
    let at_name = head;
    let name = head.name("the name of an algebra")?;
    let Some((_, reader)) = ALGEBRAS.iter().find(|(known, _)| *known == name) else {
        let hint = Some(did_you_mean(name, names)).filter(|hint| !hint.is_empty());
        let hint = hint.unwrap_or(format!("; {choices}"));
        return Err(at_name.fault(format!("unknown algebra `{name}`{hint}")));
    };
    reader(head, &mut body)
}

fn read<'a>(
    mut notation: impl Notation<'a> + 'a,
    head: Scanner<'a>,
    body: Lines<'a, '_>,
) -> Result<SystemFile<'a>, Fault> {
    expect_end(&head)?;
    let one = notation.algebra().one();
    let (mut rules, mut of_rules) = (Rules::default(), Vec::new());
    for mut line in body {
        rules.read(&mut line)?;
        of_rules.push(if line.at_end() { one.clone() } else { notation.parse(&mut line)? });
        expect_end(&line)?;
    }
    Ok(SystemFile { rules, weights: Box::new(Weights { notation, of_rules }) })
}

fn expect_end(line: &Scanner) -> Result<(), Fault> {
    if line.at_end() { Ok(()) } else { Err(line.expected("the end of the line")) }
}

impl<'a> Rules<'a> {
    /// Reads a rule up to its weight.
    fn read(&mut self, line: &mut Scanner<'a>) -> Result<(), Fault> {
        self.sources.push((line.line, line.rest()));
        if !line.eat("<") {
            return Err(line.expected("a rule such as `<p, a> -> <p, b c>`"));
        }
        let control = self.control(line)?;
        line.expect(",")?;
        let top = self.symbol(line, "the symbol on top of the stack")?;
        if !line.eat(">") {
            return Err(line.expected("`>` after the one symbol that a rule reads"));
        }
        line.expect("->")?;
        line.expect("<")?;
        let to = self.control(line)?;
        let mut word = smallvec::SmallVec::<[Symbol; 2]>::new();
        if !line.eat(">") {
            if !line.eat(",") {
                return Err(line.expected("`,` or `>`"));
            }
            line.eat_word(EMPTY);
            while !line.eat(">") {
                word.push(self.symbol(line, "a stack symbol or `>`")?);
                line.eat(",");
            }
        }
        self.system.add_rule((control, top), to, &word);
        Ok(())
    }

    fn control(&mut self, line: &mut Scanner<'a>) -> Result<Control, Fault> {
        let start = *line;
        let name = line.name("a control location")?;
        if name.contains([':', '|', '*']) {
            return Err(start.fault("the name of a control location cannot hold `:`, `|` or `*`"));
        }
        Ok(Control::new(self.controls.add(name) as usize))
    }

    fn symbol(&mut self, line: &mut Scanner<'a>, wanted: &str) -> Result<Symbol, Fault> {
        let start = *line;
        match line.name(wanted)? {
            EMPTY => Err(start.expected(wanted)),
            name => Ok(Symbol::new(self.symbols.add(name) as usize)),
        }
    }
}
