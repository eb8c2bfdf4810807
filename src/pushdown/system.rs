//! Pushdown systems: rules, without weights.

use super::{Control, RuleId, Symbol};

/// A set of rules `⟨p, γ⟩ ↪ ⟨p′, w⟩`. Stacks are written top first.
///
/// Weights are kept apart, in [`Weights`](super::Weights), so that analyses can share a system.
#[derive(Clone, Debug, Default)]
pub struct System {
    rules: Vec<StoredRule>,
    words: Vec<Symbol>,
    controls: usize,
    symbols: usize,
}

#[derive(Clone, Debug)]
struct StoredRule {
    from: (Control, Symbol),
    to: Control,
    word: std::ops::Range<u32>,
}

/// The rule `⟨from.0, from.1⟩ ↪ ⟨to, word⟩`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rule<'a> {
    /// The control location and the top of the stack to which the rule applies.
    pub from: (Control, Symbol),
    /// The control location afterwards.
    pub to: Control,
    /// What replaces the top of the stack, top first.
    pub word: &'a [Symbol],
}

impl System {
    /// A system with no rules.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule that pops (an empty `word`), swaps (one symbol) or pushes (two or more).
    pub fn add_rule(&mut self, from: (Control, Symbol), to: Control, word: &[Symbol]) -> RuleId {
        let start = self.words.len() as u32;
        self.words.extend_from_slice(word);
        let end = u32::try_from(self.words.len()).expect("too many symbols in rules");
        self.controls = self.controls.max(from.0.max(to).index() + 1);
        self.symbols = self.symbols.max(word.iter().fold(from.1, |a, &b| a.max(b)).index() + 1);
        self.rules.push(StoredRule { from, to, word: start..end });
        RuleId::new(self.rules.len() - 1)
    }

    /// The rule with this id.
    #[inline]
    pub fn rule(&self, id: RuleId) -> Rule<'_> {
        let StoredRule { from, to, word } = &self.rules[id.index()];
        Rule { from: *from, to: *to, word: &self.words[word.start as usize..word.end as usize] }
    }

    /// Every rule, in the order of their ids.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = (RuleId, Rule<'_>)> + Clone {
        (0..self.rules.len()).map(RuleId::new).map(|id| (id, self.rule(id)))
    }

    /// One more than the highest control location in a rule, and at least 1.
    pub fn control_count(&self) -> usize {
        self.controls.max(1)
    }

    /// One more than the highest symbol in a rule.
    pub fn symbol_count(&self) -> usize {
        self.symbols
    }
}
