//! A stack pattern as an automaton over the call sites of one program.
//!
//! The pattern's automaton reads the frames that a debugger shows. One call site may be several such
//! frames, if it is in inlined code, or none, if it is in a function that pdsan generated.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::error::QueryError;
use super::frames::{FrameIndex, Selector, SourceFrame, Stop, frames_at};
use crate::pattern::{Direction, Label, Nfa, Pattern};
use crate::program::{Point, Program};

/// An automaton that reads a stack from its innermost frame outwards.
#[derive(Clone, Debug)]
pub(crate) struct StackSet<'p> {
    program: &'p Program,
    text: String,
    pattern: Pattern,
    nfa: Nfa,
    /// For each atom of the pattern (a name such as `parse:42`), the frames that it matches.
    selectors: Vec<Selector>,
    /// The functions into which code has been inlined.
    inliners: Arc<FixedBitSet>,
    tops: Vec<(Point, PatternStep)>,
}

/// The automaton's state after it has read one function's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PatternStep {
    pub state: u32,
    /// The frame was matched by name, and not by the wildcard `*` or `...`.
    pub is_named: bool,
}

impl<'p> StackSet<'p> {
    pub(crate) fn parse(
        program: &'p Program,
        index: &FrameIndex,
        text: &str,
    ) -> Result<Self, QueryError> {
        let pattern = Pattern::parse("stack", text)?;
        let nfa = Nfa::new(&pattern, Direction::RightToLeft);
        let mut may_be_last = vec![false; pattern.atoms.len()];
        for (label, _) in nfa.transitions(Nfa::START) {
            if let Label::Atom(atom) = label {
                may_be_last[atom] = true;
            }
        }
        let mut known: FxHashMap<&str, Selector> = FxHashMap::default();
        let mut selectors = Vec::new();
        for atom in &pattern.atoms {
            if !known.contains_key(atom.text.as_str()) {
                known.insert(&atom.text, Selector::new(program, index, &atom.text)?);
            }
            selectors.push(known[atom.text.as_str()].clone());
        }
        // Check all atoms, and prefer an unknown-line error to an impossible-stack error.
        let lines = selectors.iter().zip(may_be_last);
        let faults =
            lines.filter_map(|(line, is_last)| line.check_line(program, index, is_last).err());
        if let Some(fault) = faults.min_by_key(|it| matches!(it, QueryError::Impossible(_))) {
            return Err(fault);
        }
        let text = text.to_owned();
        let mut set = Self {
            program,
            text,
            pattern,
            nfa,
            selectors,
            inliners: index.inliners(program),
            tops: Vec::new(),
        };
        set.tops = set.find_tops(index);
        Ok(set)
    }

    /// The points at which a matching stack may end, sorted, each with the state after that frame.
    pub(crate) fn tops(&self) -> &[(Point, PatternStep)] {
        &self.tops
    }

    /// Reads the next outer frame, which is suspended at `call`.
    pub(crate) fn step(&self, state: u32, call: Point, mut visit: impl FnMut(PatternStep)) {
        let function = &self.program.functions[call.function];
        let Some(host) = function.routine else {
            return visit(PatternStep { state, is_named: false });
        };
        // A pattern may omit the compiler's thunks, which adjust `this` for a virtual call.
        if matches!(function.symbol.as_bytes(), [b'_', b'Z', b'T', b'h' | b'v' | b'c', ..]) {
            visit(PatternStep { state, is_named: false });
        }
        // Fast path: most calls do not need their debug location, whose lookup misses the cache.
        let is_candidate =
            |(label, _)| matches!(label, Label::Atom(atom) if self.selectors[atom].may_match(host));
        if !self.inliners.contains(call.function.index())
            && !self.nfa.transitions(state).any(is_candidate)
        {
            let frame = SourceFrame { routine: host, location: None };
            return self.read_frame(PatternStep { state, is_named: false }, frame, visit);
        }
        let location = function.instructions[call.instruction].location;
        self.read_frames(state, frames_at(self.program, host, location), visit);
    }

    pub(crate) fn accepts(&self, state: u32) -> bool {
        self.nfa.accepts(state)
    }

    /// Builds the error for a pattern that no feasible stack matches. A binary search over prefixes
    /// finds the first impossible frame. `why_not` may name a branch condition that prevents it.
    pub(crate) fn explain_impossible(
        &self,
        index: &FrameIndex,
        mut can_occur: impl FnMut(&StackSet<'p>) -> bool,
        why_not: impl FnOnce(&StackSet<'p>) -> Option<String>,
    ) -> QueryError {
        let elements = &self.pattern.elements;
        let parse = |text: &str| Self::parse(self.program, index, text).ok();
        let prefix = |end: usize| parse(&format!("{},...", &self.text[..end]));
        let possible = elements[..elements.len() - 1]
            .partition_point(|element| prefix(element.end).is_some_and(|set| can_occur(&set)));
        let frame = &self.text[elements[possible].clone()];
        let before = elements[..possible].last().map(|last| self.text[..last.end].trim());
        let reason = match elements.get(possible + 1) {
            Some(_) => prefix(elements[possible].end).and_then(|set| why_not(&set)),
            None => why_not(self),
        };
        let is_atom = self.pattern.atoms.first().is_some_and(|atom| atom.text == frame);
        let message = match before {
            None if reason.is_none() && is_atom => {
                format!("none begins with `{frame}`; `...,{frame}` allows any callers")
            }
            None => format!("none begins with `{frame}`"),
            Some("...") => format!("`{frame}` is never reached"),
            Some(before) => {
                let wider =
                    format!("{before},...,{}", self.text[elements[possible].start..].trim());
                let hint = match parse(&wider).is_some_and(|set| can_occur(&set)) {
                    true => format!("; `{wider}` allows calls between them"),
                    false => String::new(),
                };
                format!("`{frame}` cannot follow `{before}`{hint}")
            }
        };
        let reason = reason.map(|reason| format!("; {reason}")).unwrap_or_default();
        QueryError::Impossible(format!("no such stack can occur: {message}{reason}"))
    }

    /// Feeds one call site's source-level frames to the automaton. Patterns may omit inlined ones.
    fn read_frames(
        &self,
        state: u32,
        frames: impl Iterator<Item = SourceFrame<'p>>,
        mut visit: impl FnMut(PatternStep),
    ) {
        let mut steps: SmallVec<[PatternStep; 4]> =
            smallvec![PatternStep { state, is_named: false }];
        for frame in frames {
            if frame.is_inlined() {
                for step in steps.clone() {
                    self.read_frame(step, frame, |next| steps.push(next));
                }
                steps.sort_unstable();
                steps.dedup();
            } else {
                steps.iter().for_each(|&step| self.read_frame(step, frame, &mut visit));
            }
        }
    }

    fn read_frame(
        &self,
        from: PatternStep,
        frame: SourceFrame,
        mut visit: impl FnMut(PatternStep),
    ) {
        for (label, state) in self.nfa.transitions(from.state) {
            match label {
                Label::Any => visit(PatternStep { state, ..from }),
                Label::Atom(atom) if self.selectors[atom].matches(frame) => {
                    visit(PatternStep { state, is_named: true });
                }
                Label::Atom(_) => {}
            }
        }
    }

    fn find_tops(&self, index: &FrameIndex) -> Vec<(Point, PatternStep)> {
        let program = self.program;
        let mut tops = Vec::new();
        for (label, state) in self.nfa.transitions(Nfa::START) {
            let is_named = label != Label::Any;
            let stops = match label {
                Label::Any => {
                    program.routines.indices().flat_map(|id| index.entries(program, id)).collect()
                }
                Label::Atom(atom) => self.selectors[atom].stops(program, index),
            };
            for Stop { point, inlined_at } in stops {
                match (inlined_at, program.functions[point.function].routine) {
                    (Some(_), Some(host)) => {
                        self.read_frames(
                            state,
                            frames_at(program, host, inlined_at),
                            |mut step| {
                                step.is_named |= is_named;
                                tops.push((point, step));
                            },
                        );
                    }
                    _ => tops.push((point, PatternStep { state, is_named })),
                }
            }
        }
        tops.sort_unstable();
        tops.dedup();
        tops
    }
}
