//! Parses a pushdown system's text file by recursive descent, one rule to a line. The grammar:
//!
//! ```text
//! file = "algebra" name [ parameter ] { rule }
//! rule = "<" control "," symbol ">" "->" "<" control [ "," { symbol } ] ">" [ weight ]
//! ```

use super::notation::{
    ActionNotation, CopyNotation, KillGenNotation, Notation, RelationNotation, SignNotation,
};
use super::rules::Rules;
use super::scanner::{Fault, Scanner, lines};
use super::solve::{Weighted, Weights};
use crate::algebra::{
    Boolean, FlowAlgebra, Intervals, LinearConstants, MayKillGen, MustKillGen, ShortestPath,
};
use crate::text::did_you_mean;

type Parsed<'a> = (Rules<'a>, Box<dyn Weighted + 'a>);
type Lines<'a, 'b> = &'b mut dyn Iterator<Item = Scanner<'a>>;
/// Reads the rest of the `algebra` line, and the lines after it.
type Reader = for<'a> fn(Scanner<'a>, Lines<'a, '_>) -> Result<Parsed<'a>, Fault>;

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

pub(super) fn parse(text: &str) -> Result<Parsed<'_>, Fault> {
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
) -> Result<Parsed<'a>, Fault> {
    expect_end(&head)?;
    let one = notation.algebra().one();
    let (mut rules, mut of_rules) = (Rules::default(), Vec::new());
    for mut line in body {
        rules.read(&mut line)?;
        of_rules.push(if line.at_end() { one.clone() } else { notation.parse(&mut line)? });
        expect_end(&line)?;
    }
    Ok((rules, Box::new(Weights { notation, of_rules })))
}

fn expect_end(line: &Scanner) -> Result<(), Fault> {
    if line.at_end() { Ok(()) } else { Err(line.expected("the end of the line")) }
}
