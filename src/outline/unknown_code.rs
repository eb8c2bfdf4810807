//! Which facts of an answer rest only on unknown code.
//!
//! Unknown code changes where pointers lead as well as what is read and written, so no one step of
//! an analysis can tell. The program is analysed again as with `--closed`, and once more with
//! unknown code that does nothing, and the answers are compared.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::rows::item_of;
use super::{Outliner, StackAnswer};
use crate::analyses::{Detail, Scope, Subject};
use crate::analyzer::{Analyzer, Options};
use crate::outside::AssumptionKind;
use crate::query::{Answer, Entry, Fact, Position, calls_of_unknown_code, enclosing_names};

/// What the user can do to find out whether a fact that rests on unknown code is real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Remedy {
    /// `--closed`: unknown code does not use what the input exports.
    Closed,
    /// A model, which says what the code does with what it is given.
    Model,
}

/// How unknown code affects one answer.
#[derive(Default)]
pub(crate) struct UnknownCode {
    /// The functions without a body or a model.
    pub functions: Vec<String>,
    /// Where the program calls unknown code. A model may say that a function runs some.
    pub calls: Vec<Position>,
    /// Unknown code can run, but the program is too large to analyse again without `--assumptions`.
    pub is_unexamined: bool,
    /// The remedy with which none of the stacks can occur.
    pub stacks_need: Option<Remedy>,
    /// The answers under the remedies. Each variant also applies the remedies of those before it.
    variants: Vec<Variant>,
    /// In a must analysis, unknown code removes facts instead of adding them.
    hides_facts: bool,
}

struct Variant {
    remedy: Remedy,
    analyzer: &'static Analyzer,
    answer: Answer<'static>,
    facts: Facts<'static>,
}

impl Outliner<'_> {
    /// Finds out which facts of the answer rest on unknown code.
    pub(crate) fn unknown_code(&self, asked: &StackAnswer) -> UnknownCode {
        let StackAnswer { pattern: stack, answer, .. } = *asked;
        let assumptions = self.analyzer.assumptions();
        let of_kind = |kind| assumptions.iter().filter(move |it| it.kind() == kind);
        let unknown = of_kind(AssumptionKind::UnknownFunction);
        let unknown = unknown.chain(of_kind(AssumptionKind::SystemFunction));
        let mut found = UnknownCode {
            functions: unknown.map(|it| it.subject().to_owned()).collect(),
            calls: calls_of_unknown_code(&self.analyzer.flow),
            hides_facts: self.info.is_must,
            ..UnknownCode::default()
        };
        // A library's user is unknown code too, but no model can describe it.
        let is_library = of_kind(AssumptionKind::Entry).any(|it| it.subject() != "main");
        let can_run = !found.calls.is_empty();
        let Some(options) = self.analyzer.kept_options() else {
            return UnknownCode { is_unexamined: can_run, ..found };
        };
        let closed = Options { closed: true, ..options.clone() };
        let inert = Options { unknown_code_is_inert: true, ..closed.clone() };
        let inert = can_run.then(|| self.ask_again(stack, Remedy::Model, &inert)).flatten();
        // The answer with `--closed` lies between the given one and the one with inert unknown code.
        // If those two are equal, it need not be computed.
        if let Some(Ok(inert)) = &inert
            && Facts::of(answer).has_all(&inert.answer)
            && inert.facts.has_all(answer)
        {
            return found;
        }
        let may_differ = !options.closed && (can_run || is_library);
        let closed = may_differ.then(|| self.ask_again(stack, Remedy::Closed, &closed)).flatten();
        for variant in closed.into_iter().chain(inert) {
            match variant {
                Ok(variant) => found.variants.push(variant),
                Err(remedy) => return UnknownCode { stacks_need: Some(remedy), ..found },
            }
        }
        found
    }

    /// The same question under other options. It is an error if none of its stacks can then occur.
    fn ask_again(
        &self,
        stack: &str,
        remedy: Remedy,
        options: &Options,
    ) -> Option<Result<Variant, Remedy>> {
        let _span = tracing::info_span!("without unknown code").entered();
        // The process ends sooner than all of it could be freed.
        let analyzer: &Analyzer = Box::leak(Box::new(self.analyzer.again(options)?));
        let Ok(stacks) = analyzer.occurring(stack) else { return Some(Err(remedy)) };
        let results = Box::leak(Box::new(analyzer.solve(self.kind)));
        let answer = results.narrowed(&stacks, self.variables, true).ok()?.0;
        Some(Ok(Variant { remedy, analyzer, facts: Facts::of(&answer), answer }))
    }
}

impl UnknownCode {
    /// The first remedy with which the fact would not hold.
    pub(crate) fn remedy_for(&self, fact: &Fact) -> Option<Remedy> {
        let lacking = self.variants.iter().find(|variant| !variant.facts.has(fact));
        lacking.filter(|_| !self.hides_facts).map(|variant| variant.remedy)
    }

    /// Splits the entry's facts by the remedy that would remove them.
    pub(super) fn split<'e>(&self, entry: Entry<'e>) -> Vec<(Entry<'e>, Option<Remedy>)> {
        if self.variants.is_empty() {
            return vec![(entry, None)];
        }
        let part = |remedy| Some((entry.keeping(|it| self.remedy_for(it) == remedy)?, remedy));
        [None, Some(Remedy::Closed), Some(Remedy::Model)].into_iter().filter_map(part).collect()
    }

    /// The facts that each remedy would add to the answer, and the program that they are of.
    pub(super) fn hidden(&self, answer: &Answer) -> Vec<(Remedy, &Analyzer, Vec<Entry<'_>>)> {
        let (mut hidden, mut before) = (Vec::new(), answer);
        for variant in self.variants.iter().filter(|_| self.hides_facts) {
            let known = Facts::of(before);
            let new = variant.answer.entries().filter_map(|it| it.keeping(|fact| !known.has(fact)));
            hidden.push((variant.remedy, variant.analyzer, new.collect::<Vec<_>>()));
            before = &variant.answer;
        }
        hidden.retain(|(.., entries)| !entries.is_empty());
        hidden
    }
}

/// An answer's facts, keyed by their names in the source. Each analysis of a program numbers its
/// facts anew, so two answers cannot be compared by number.
struct Facts<'a> {
    entries: FxHashMap<u64, Vec<Entry<'a>>>,
    /// The subject that was last asked about, and its details.
    last: RefCell<(Option<u64>, FxHashSet<u64>)>,
    own_keys: DetailKeys,
    other_keys: DetailKeys,
}

impl<'a> Facts<'a> {
    fn of(answer: &Answer<'a>) -> Self {
        let mut entries = FxHashMap::<_, Vec<_>>::default();
        answer
            .entries()
            .for_each(|it| entries.entry(subject_key(&it.subject)).or_default().push(it));
        let (own_keys, other_keys) = Default::default();
        Self { entries, last: RefCell::default(), own_keys, other_keys }
    }

    fn has_all(&self, answer: &Answer) -> bool {
        answer.facts().all(|fact| self.has(&fact))
    }

    /// `fact` is from another analysis of the program.
    fn has(&self, fact: &Fact) -> bool {
        let (subject, mut last) = (subject_key(&fact.subject), self.last.borrow_mut());
        if last.0 != Some(subject) {
            let entries = self.entries.get(&subject).into_iter().flatten().cloned();
            let details = entries.flat_map(Entry::into_facts).map(|it| self.own_keys.of(&it));
            *last = (Some(subject), details.collect());
        }
        last.1.contains(&self.other_keys.of(fact))
    }
}

/// Heap objects that one analysis merges and the other keeps apart have other names, so a member of
/// any of them counts as the same.
fn subject_key(subject: &Subject) -> u64 {
    match subject.scope {
        Scope::Heap if subject.operands.is_empty() => {
            let member = &subject.name[enclosing_names(subject).next().map_or(0, str::len)..];
            let is_site = subject.name.starts_with("heap@");
            let path = if is_site { member } else { &subject.name };
            FxBuildHasher.hash_one(path.rsplit([':', '.']).next())
        }
        _ => FxBuildHasher.hash_one((&subject.name, subject.function, subject.declared)),
    }
}

/// Caches a hash of the printed form of each definition or value.
#[derive(Default)]
struct DetailKeys(RefCell<BTreeMap<Detail, u64>>);

impl DetailKeys {
    fn of(&self, fact: &Fact) -> u64 {
        let key = || FxBuildHasher.hash_one(item_of(fact));
        *self.0.borrow_mut().entry(fact.detail).or_insert_with(key)
    }
}
