//! Finds the facts that hold only because of *unknown code*: functions with no body and no model.
//!
//! Unknown code affects points-to sets as well as reads and writes, so such facts cannot be marked
//! during the analysis. Instead the program is analysed again with `--closed`, and once more with
//! unknown code as a no-op, and the answers are compared.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::fact_rows::item_of;
use super::{Outliner, StackAnswer};
use crate::analyses::{Detail, Scope, Subject};
use crate::analyzer::{Analyzer, Options};
use crate::outside::AssumptionKind;
use crate::query::{Answer, Entry, Fact, Position, calls_of_unknown_code, enclosing_names};

/// What the user can do to find out whether a fact that rests on unknown code is real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Remedy {
    /// Pass `--closed`, which assumes that unknown code uses none of the program's symbols.
    Closed,
    /// Write a model, which describes what the code does with its arguments.
    Model,
}

/// How unknown code affects one answer.
#[derive(Default)]
pub(crate) struct UnknownCode {
    /// The functions without a body or a model.
    pub functions: Vec<String>,
    /// The calls that run unknown code, either directly or according to the callee's model.
    pub calls: Vec<Position>,
    /// Unknown code can run, but the reruns were skipped because the program is large.
    pub is_unexamined: bool,
    /// Set if the queried stacks cannot occur at all once this remedy is applied.
    pub stacks_need: Option<Remedy>,
    /// The query's answer under each remedy. Remedies accumulate: `Model` includes `Closed`.
    variants: Vec<Variant>,
    /// True for a must analysis, in which unknown code removes facts instead of adding them.
    hides_facts: bool,
}

struct Variant {
    remedy: Remedy,
    analyzer: &'static Analyzer,
    answer: Answer<'static>,
    facts: Facts<'static>,
}

impl Outliner<'_> {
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
        // The clients of a library are unknown code too, but no model can describe them.
        let is_library = of_kind(AssumptionKind::Entry).any(|it| it.subject() != "main");
        let can_run = !found.calls.is_empty();
        let Some(options) = self.analyzer.kept_options() else {
            return UnknownCode { is_unexamined: can_run, ..found };
        };
        let closed = Options { closed: true, ..options.clone() };
        let inert = Options { unknown_code_is_inert: true, ..closed.clone() };
        let inert = can_run.then(|| self.ask_again(stack, Remedy::Model, &inert)).flatten();
        // The `--closed` answer lies between the original answer and the one with unknown code as a
        // no-op. If those two are equal, it need not be computed.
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

    /// Repeats the query with other options. `Err` means that no queried stack can then occur.
    fn ask_again(
        &self,
        stack: &str,
        remedy: Remedy,
        options: &Options,
    ) -> Option<Result<Variant, Remedy>> {
        let _span = tracing::info_span!("without unknown code").entered();
        // Leaked on purpose: the process exits soon, and freeing would only cost time.
        let analyzer: &Analyzer = Box::leak(Box::new(self.analyzer.again(options)?));
        let Ok(stacks) = analyzer.occurring(stack) else { return Some(Err(remedy)) };
        let results = Box::leak(Box::new(analyzer.solve(self.kind)));
        let answer = results.narrowed(&stacks, self.variables, true).ok()?.0;
        Some(Ok(Variant { remedy, analyzer, facts: Facts::of(&answer), answer }))
    }
}

impl UnknownCode {
    /// The first remedy (`Closed`, then `Model`) under which the fact would no longer hold.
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

    /// For a must analysis: the facts that each remedy would add, and the analyzer that found them.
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
    /// Caches the hash of the last variable looked up, and the hashes of its facts.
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

    /// Whether this answer has a fact equal to `fact`, which another analysis run produced.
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

/// Hashes a variable's identity across runs. Two runs may merge heap objects differently and so
/// name them differently, so heap memory is identified by its member name alone.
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
