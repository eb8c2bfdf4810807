//! Chooses the facts that `--why` explains, and gets a path for each.

use super::fact_rows::{item_of, name_of};
use super::sections::is_of_system_header;
use super::{Outliner, StackAnswer};
use crate::query::{Answer, Entry, Fact, PathStep, StackGraph, named_frames};

/// When the limit on paths is divided among variables, each variable's share is at least this.
const PATHS_FOR_A_VARIABLE: usize = 3;

pub(crate) struct Reasons {
    pub shown: Vec<Reason>,
    pub omitted: usize,
}

pub(crate) struct Reason {
    pub fact: String,
    /// The pattern of one stack for which the fact holds, and a witness path for that stack.
    pub path: Option<(String, Vec<PathStep>)>,
}

impl Outliner<'_> {
    /// Explains `limit` facts, or all with `--all`. `None` without `--why`.
    pub(crate) fn reasons(&self, asked: &StackAnswer, limit: usize) -> Option<Reasons> {
        asked.why?;
        let _span = tracing::info_span!("paths").entered();
        let limit = if self.shows_all { usize::MAX } else { limit };
        let StackAnswer { stacks, answer, .. } = *asked;
        let facts: usize = answer.entries().map(|entry| entry.len()).sum();
        let home = &answer.positions().next().unwrap_or_default().function;
        let reason = |fact: Fact| {
            let name = name_of(&fact.subject, home);
            let text = item_of(&fact).map(|item| format!("{name}: {item}")).unwrap_or(name);
            Reason { fact: text, path: self.path_to(&fact, asked) }
        };
        let shown: Vec<_> =
            self.worth_explaining(stacks, answer, limit).into_iter().map(reason).collect();
        Some(Reasons { omitted: facts - shown.len(), shown })
    }

    /// A pattern for a stack on which the fact holds, and a path that shows the fact there.
    pub(crate) fn path_to(
        &self,
        fact: &Fact,
        asked: &StackAnswer,
    ) -> Option<(String, Vec<PathStep>)> {
        let found = asked.why?.explain(fact)?;
        let stack = match found.stack.is_empty() {
            true => asked.pattern.to_owned(),
            false => self.analyzer.resolver().stack_text(&found.stack),
        };
        Some((stack, found.path))
    }

    /// Picks up to `limit` facts to explain, a few per variable. Variables that the program writes
    /// come before those that are only passed in or never set, and inner frames before outer ones.
    fn worth_explaining<'e>(
        &self,
        stacks: &StackGraph,
        answer: &Answer<'e>,
        limit: usize,
    ) -> Vec<Fact<'e>> {
        let frames =
            named_frames(&self.analyzer.flow.program, &self.analyzer.flow.memory.calls, stacks);
        let is_plain = |fact: Fact| fact.origin().is_some() && fact.position().is_none();
        let mut entries: Vec<Entry> = answer.entries().collect();
        entries.sort_by_cached_key(|entry| {
            let depth = frames.iter().position(|it| Some(&*it.function) == entry.subject.function);
            let is_plain = entry.clone().into_facts().all(is_plain);
            (is_plain, is_of_system_header(entry), depth.unwrap_or(usize::MAX))
        });
        let fits = entries.iter().map(Entry::len).sum::<usize>() <= limit;
        let for_each = if fits { limit } else { (limit / entries.len()).max(PATHS_FOR_A_VARIABLE) };
        let facts =
            entries.iter().flat_map(|entry| self.row_builder.own_first(entry).take(for_each));
        facts.take(limit).collect()
    }
}
