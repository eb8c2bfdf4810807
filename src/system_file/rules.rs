//! The rules in a pushdown system's text file, without their weights: `<p, a> -> <q, b c>`.

use super::name_interner::Names;
use super::scanner::{Fault, Scanner};
use crate::pushdown::{Control, Symbol, System};

/// The optional way to write an empty stack, as in `<p, ε>`.
pub(super) const EMPTY: &str = "ε";

/// A pushdown system, with the names that its source file gives to control locations and symbols.
#[derive(Default)]
pub(super) struct Rules<'a> {
    pub(super) system: System,
    pub(super) controls: Names<'a>,
    pub(super) symbols: Names<'a>,
    /// Each rule's line number and source text.
    pub(super) sources: Vec<(usize, &'a str)>,
}

impl<'a> Rules<'a> {
    /// Parses one rule and adds it to the system. The rule's weight is left unread in `line`.
    pub(super) fn read(&mut self, line: &mut Scanner<'a>) -> Result<(), Fault> {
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
