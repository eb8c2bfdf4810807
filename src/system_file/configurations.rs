//! Turns a regular set of configurations, such as `p: a,(b|c)*` with the top of the stack first,
//! into an automaton.

use super::name_interner::Names;
use super::rules::{EMPTY, Rules};
use crate::pattern::{Direction, Label, Nfa, Pattern};
use crate::pushdown::{Automaton, Control, State, Symbol};
use crate::text::SyntaxError;

pub(super) struct Configurations {
    pub(super) automaton: Automaton,
    /// Stack symbols that occur in the query but in no rule. Their ids follow the rules' symbols.
    pub(super) extra_symbols: Vec<String>,
}

/// One `--from` or `--to` argument, parsed and with its control locations resolved.
struct ParsedSet<'a> {
    option: &'static str,
    text: &'a str,
    controls: Vec<Control>,
    /// The pattern for the stack. `None` means the empty stack.
    stack: Option<Pattern>,
}

/// Builds one automaton for the union of the `from` sets and one for the union of the `to` sets.
///
/// A symbol that occurs in no rule is reported as a typo, unless both `from` and `to` use it, as
/// they would a bottom-of-stack marker.
pub(super) fn both(
    rules: &Rules,
    from: &[&str],
    to: &[&str],
) -> Result<[Configurations; 2], SyntaxError> {
    let from = ParsedSet::parse_all("--from", from, &rules.controls)?;
    let to = ParsedSet::parse_all("--to", to, &rules.controls)?;
    let (mut in_from, mut extra) = (Names::default(), Names::default());
    from.iter().flat_map(ParsedSet::names).for_each(|name| _ = in_from.add(name));
    for name in to.iter().flat_map(ParsedSet::names) {
        if rules.symbols.find(name).is_none() && in_from.find(name).is_some() {
            extra.add(name);
        }
    }
    let unite = |sets: &[ParsedSet]| {
        let mut automaton = Automaton::new(&rules.system);
        sets.iter().try_for_each(|set| set.add_to(&mut automaton, &rules.symbols, &extra))?;
        let extra_symbols = (0..extra.count()).map(|n| extra.name(n).to_owned()).collect();
        Ok(Configurations { automaton, extra_symbols })
    };
    Ok([unite(&from)?, unite(&to)?])
}

impl<'a> ParsedSet<'a> {
    fn parse_all(
        option: &'static str,
        texts: &[&'a str],
        known: &Names,
    ) -> Result<Vec<Self>, SyntaxError> {
        texts.iter().map(|text| Self::parse(option, text, known)).collect()
    }

    fn parse(option: &'static str, text: &'a str, known: &Names) -> Result<Self, SyntaxError> {
        let fault = |offset, message: String| SyntaxError::at(option, text, offset, message);
        let Some((head, stack)) = text.split_once(':') else {
            let example = "expected a control location, `:` and a stack, as in `p: a,b` or `p:`";
            return Err(fault(0, example.to_owned()));
        };
        let (mut controls, mut offset) = (Vec::new(), 0);
        for part in head.split('|') {
            let start = offset + part.len() - part.trim_start().len();
            match (part.trim(), known.find(part.trim())) {
                ("*", _) => controls.extend(0..known.count()),
                ("", _) => return Err(fault(start, "expected a control location".to_owned())),
                (_, Some(control)) => controls.push(control),
                (name, None) => return Err(fault(start, known.unknown("control location", name))),
            }
            offset += part.len() + 1;
        }
        let stack = (!["", EMPTY].contains(&stack.trim()))
            .then(|| Pattern::parse_from(option, text, head.len() + 1))
            .transpose()?;
        let controls = controls.into_iter().map(|control| Control::new(control as usize)).collect();
        Ok(Self { option, text, controls, stack })
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.stack.iter().flat_map(|stack| &stack.atoms).map(|atom| atom.text.as_str());
        names.filter(|name| misread_operator(name).is_none())
    }

    fn add_to(&self, set: &mut Automaton, known: &Names, extra: &Names) -> Result<(), SyntaxError> {
        let starts: Vec<State> = self.controls.iter().map(|&control| control.into()).collect();
        let Some(pattern) = &self.stack else {
            starts.into_iter().for_each(|start| set.accept(start));
            return Ok(());
        };
        let symbols = pattern.atoms.iter().map(|atom| {
            let name = atom.text.as_str();
            let number = known.find(name).or_else(|| Some(known.count() + extra.find(name)?));
            number.map(|number| Symbol::new(number as usize)).ok_or_else(|| {
                let message = match misread_operator(name) {
                    Some(advice) => format!("no rule has the stack symbol `{name}`; {advice}"),
                    None => known.unknown("stack symbol", name),
                };
                SyntaxError::at(self.option, self.text, atom.span.start, message)
            })
        });
        let symbols: Vec<Symbol> = symbols.collect::<Result<_, _>>()?;

        let nfa = Nfa::new(pattern, Direction::LeftToRight);
        // Each control location gets a copy of the NFA start state's transitions. That is correct
        // because no transition leads back to the start state.
        let inner: Vec<State> = (1..nfa.state_count()).map(|_| set.add_state()).collect();
        let state = |number: u32| inner[number as usize - 1];
        let places = starts.into_iter().map(|start| (Nfa::START, start));
        for (number, from) in places.chain((1..).zip(inner.iter().copied())) {
            if nfa.accepts(number) {
                set.accept(from);
            }
            for (label, next) in nfa.transitions(number) {
                match label {
                    Label::Any => set.add_any_transition(from, state(next)),
                    Label::Atom(atom) => set.add_transition(from, symbols[atom], state(next)),
                }
            }
        }
        Ok(())
    }
}

/// A hint for an unknown symbol that looks like mistaken pattern syntax, such as `a b` or `a*`.
fn misread_operator(name: &str) -> Option<&'static str> {
    if name.contains(char::is_whitespace) {
        Some("put commas between symbols")
    } else if name.ends_with(['*', '+', '?']) {
        Some("repetition needs brackets, as in `(a)*`")
    } else {
        None
    }
}
