//! Turns a pattern into a nondeterministic automaton by Glushkov's construction: one state for each
//! symbol of the pattern, and one to start from.

use super::syntax::{Label, Node, Pattern};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    LeftToRight,
    RightToLeft,
}

/// An NFA with no ε-transitions and none into [`Nfa::START`]. States are `0..state_count()`.
#[derive(Clone, Debug)]
pub(crate) struct Nfa {
    states: Vec<State>,
}

#[derive(Clone, Debug)]
struct State {
    /// What every transition into this state reads.
    label: Label,
    successors: Vec<u32>,
    accepts: bool,
}

/// Glushkov's nullable, first and last sets of a subpattern.
#[derive(Default)]
struct Ends {
    may_be_empty: bool,
    first: Vec<u32>,
    last: Vec<u32>,
}

impl Nfa {
    pub(crate) const START: u32 = 0;

    pub(crate) fn new(pattern: &Pattern, direction: Direction) -> Self {
        let mut nfa = Self { states: Vec::new() };
        nfa.add_state(Label::Any);
        let ends = nfa.add(&pattern.root, direction);
        nfa.connect(&[Self::START], &ends.first);
        nfa.states[0].accepts = ends.may_be_empty;
        for last in ends.last {
            nfa.states[last as usize].accepts = true;
        }
        for state in &mut nfa.states {
            state.successors.sort_unstable();
            state.successors.dedup();
        }
        nfa
    }

    pub(crate) fn state_count(&self) -> usize {
        self.states.len()
    }

    pub(crate) fn accepts(&self, state: u32) -> bool {
        self.states[state as usize].accepts
    }

    /// The transitions out of `state`, each as its label and target state.
    pub(crate) fn transitions(&self, state: u32) -> impl Iterator<Item = (Label, u32)> {
        let successors = &self.states[state as usize].successors;
        successors.iter().map(|&next| (self.states[next as usize].label, next))
    }

    fn add_state(&mut self, label: Label) -> u32 {
        self.states.push(State { label, successors: Vec::new(), accepts: false });
        self.states.len() as u32 - 1
    }

    fn connect(&mut self, sources: &[u32], targets: &[u32]) {
        for &source in sources {
            self.states[source as usize].successors.extend(targets);
        }
    }

    /// Adds the states of a subpattern. The parser's nesting limit bounds the recursion.
    fn add(&mut self, node: &Node, direction: Direction) -> Ends {
        match node {
            Node::Symbol(label) => {
                let state = self.add_state(*label);
                Ends { may_be_empty: false, first: vec![state], last: vec![state] }
            }
            Node::Sequence(parts) => {
                let mut parts: Vec<&Node> = parts.iter().collect();
                if direction == Direction::RightToLeft {
                    parts.reverse();
                }
                let mut whole = Ends { may_be_empty: true, ..Ends::default() };
                for part in parts {
                    let part = self.add(part, direction);
                    self.connect(&whole.last, &part.first);
                    if whole.may_be_empty {
                        whole.first.extend(part.first);
                    }
                    if !part.may_be_empty {
                        whole.last.clear();
                    }
                    whole.last.extend(part.last);
                    whole.may_be_empty &= part.may_be_empty;
                }
                whole
            }
            Node::Choice(options) => {
                let mut whole = Ends::default();
                for option in options {
                    let option = self.add(option, direction);
                    whole.may_be_empty |= option.may_be_empty;
                    whole.first.extend(option.first);
                    whole.last.extend(option.last);
                }
                whole
            }
            Node::Repeat { body, may_skip, may_loop } => {
                let mut ends = self.add(body, direction);
                if *may_loop {
                    self.connect(&ends.last, &ends.first);
                }
                ends.may_be_empty |= may_skip;
                ends
            }
        }
    }
}

/// How many transitions [`Nfa::add`] would make, found in linear time.
pub(super) fn transition_bound(root: &Node) -> usize {
    measure(root).transitions
}

/// The lengths of the lists in [`Ends`], and the number of transitions within the subpattern.
#[derive(Default)]
struct Sizes {
    may_be_empty: bool,
    first: usize,
    last: usize,
    transitions: usize,
}

fn measure(node: &Node) -> Sizes {
    match node {
        Node::Symbol(_) => Sizes { first: 1, last: 1, ..Sizes::default() },
        Node::Sequence(parts) => {
            let empty = Sizes { may_be_empty: true, ..Sizes::default() };
            parts.iter().map(measure).fold(empty, |left, right| Sizes {
                may_be_empty: left.may_be_empty && right.may_be_empty,
                first: left.first + if left.may_be_empty { right.first } else { 0 },
                last: right.last + if right.may_be_empty { left.last } else { 0 },
                transitions: (left.last.saturating_mul(right.first))
                    .saturating_add(left.transitions)
                    .saturating_add(right.transitions),
            })
        }
        Node::Choice(options) => {
            options.iter().map(measure).fold(Sizes::default(), |left, right| Sizes {
                may_be_empty: left.may_be_empty || right.may_be_empty,
                first: left.first + right.first,
                last: left.last + right.last,
                transitions: left.transitions.saturating_add(right.transitions),
            })
        }
        Node::Repeat { body, may_skip, may_loop } => {
            let body = measure(body);
            let back = if *may_loop { body.last.saturating_mul(body.first) } else { 0 };
            Sizes {
                may_be_empty: body.may_be_empty || *may_skip,
                transitions: body.transitions.saturating_add(back),
                ..body
            }
        }
    }
}
