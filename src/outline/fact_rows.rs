//! Turns facts into rows of a list. An *entry* is a variable, field or expression (its *subject*)
//! with the facts about it. Fields with the same facts share a row, as in `point.{x, y}`, and
//! writes in the user's code come before those in system headers.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::{Detail, Flow, Origin, Scope, Subject};
use crate::query::{Answer, Entry, Fact, FieldCounts, HeaderCalls, Position, Via, enclosing_names};
use crate::text::{path_components, with_more};

/// A list that exceeds its row limit by this factor shows only its locals, if it has any.
const MOSTLY_HIDDEN: usize = 4;
/// If an answer may have more entries than this, their number is estimated: an exact count would be
/// as slow as building the rows.
const MAX_COUNTED: usize = 200;
/// The most field names that one row lists, as in `point.{x, y}`.
const FIELDS_IN_ROW: usize = 4;
/// Fields written on the same lines share a row, if each has at most this many definitions.
const MAX_COMPARED_BY_LINE: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub rows: usize,
    pub items: usize,
}

impl Limits {
    pub(crate) const NONE: Self = Self { rows: usize::MAX, items: usize::MAX };
}

/// The first rows of a list of facts.
#[derive(Default, PartialEq, Eq)]
pub(crate) struct Excerpt {
    pub rows: Vec<Row>,
    /// How many variables or fields were left out.
    pub omitted: usize,
}

/// What holds of a variable, of some of its fields, or of an expression.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Row {
    pub name: String,
    /// Empty for a yes/no fact, such as liveness.
    pub items: Vec<Item>,
    /// How many facts were left out of `items`.
    pub omitted: usize,
}

/// One fact in a row: a reaching definition, a constant or a pointer's target.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    /// A description such as `initial value` or `42`. Empty for a plain store.
    pub what: String,
    pub place: Option<Position>,
}

pub(crate) struct RowBuilder<'a> {
    members: FieldCounts<'a>,
    header_calls: HeaderCalls<'a>,
    /// If set, fields with the same facts share a row, and a write in a system header is shown at
    /// the user's call that leads to it.
    folds: bool,
}

impl<'a> RowBuilder<'a> {
    pub(crate) fn new(flow: &'a Flow, folds: bool) -> Self {
        Self {
            members: FieldCounts::new(&flow.program, &flow.memory),
            header_calls: HeaderCalls::new(flow),
            folds,
        }
    }

    /// The first rows of an answer. Locals of functions other than `home` get `(in f)` appended.
    pub(crate) fn of_answer(&self, answer: &Answer, home: &str, limits: Limits) -> Excerpt {
        let mut entries = answer.entries();
        let (mut shown, has_more) = self.first_rows(&mut entries, limits.rows);
        if !has_more {
            return self.excerpt(shown, 0, home, limits);
        }
        let most = answer.most_entries();
        let all = if most <= MAX_COUNTED { answer.entries().count() } else { most };
        // If there are very many globals, showing the first few is useless: keep only the locals.
        let locals = shown.partition_point(|row| row.entry.subject.scope == Scope::Local);
        if locals > 0 && all > MOSTLY_HIDDEN * limits.rows {
            shown.truncate(locals);
        }
        let omitted = all - shown.iter().map(|row| row.fields).sum::<usize>();
        self.excerpt(shown, omitted, home, limits)
    }

    pub(crate) fn of_entries(&self, entries: Vec<Entry>, home: &str, limits: Limits) -> Excerpt {
        let all = entries.len();
        let (shown, _) = self.first_rows(&mut entries.into_iter(), limits.rows);
        let omitted = all - shown.iter().map(|row| row.fields).sum::<usize>();
        self.excerpt(shown, omitted, home, limits)
    }

    /// Up to `limit` rows, and whether there are more.
    fn first_rows<'e>(
        &self,
        entries: &mut impl Iterator<Item = Entry<'e>>,
        limit: usize,
    ) -> (Vec<Folded<'e>>, bool) {
        let (mut entries, mut rows) = (entries.peekable(), Vec::new());
        while rows.len() <= limit
            && let Some(first) = entries.next()
        {
            let is_sibling = |next: &Entry| self.folds && object(next) == object(&first);
            let siblings: Vec<_> = std::iter::from_fn(|| entries.next_if(is_sibling)).collect();
            rows.extend(self.fold([first].into_iter().chain(siblings)));
        }
        let has_more = rows.len() > limit;
        rows.truncate(limit);
        (rows, has_more)
    }

    /// Groups one variable's fields into rows, so that fields with the same facts share a row.
    fn fold<'e>(&self, fields: impl Iterator<Item = Entry<'e>>) -> Vec<Folded<'e>> {
        let mut alike: Vec<Vec<Entry>> = Vec::new();
        for field in fields {
            match alike.iter_mut().find(|known| read_alike(&known[0], &field)) {
                Some(known) => known.push(field),
                None => alike.push(vec![field]),
            }
        }
        let row = |fields: Vec<Entry<'e>>| Folded {
            name: self.common_name(&fields),
            entry: fields[0].clone(),
            fields: fields.len(),
        };
        alike.into_iter().map(row).collect()
    }

    /// One name for all `fields`: their struct (`s`, `s.range`) if they cover it, else `s.{a, b}`.
    fn common_name(&self, fields: &[Entry]) -> String {
        let mut present = FxHashMap::<&str, usize>::default();
        for name in fields.iter().flat_map(|field| enclosing_names(&field.subject)) {
            *present.entry(name).or_default() += 1;
        }
        let mut names: Vec<&str> = Vec::new();
        for field in fields {
            let is_complete =
                |name: &&str| present[name] > 1 && present[name] == self.members.count(field, name);
            names.push(
                enclosing_names(&field.subject).find(is_complete).unwrap_or(&field.subject.name),
            );
        }
        names.dedup();
        let whole = object(&fields[0]).0;
        // Unnamed members, such as a vtable pointer, have the object's own name and are not listed.
        let members: Vec<&str> =
            names.iter().filter_map(|name| name[whole.len()..].strip_prefix('.')).collect();
        match members[..] {
            [] => whole.to_owned(),
            [only] => format!("{whole}.{only}"),
            _ => {
                let more = members.len().saturating_sub(FIELDS_IN_ROW);
                // List a single leftover field by name: "and 1 more" would be no shorter.
                let more = if more == 1 { 0 } else { more };
                format!("{whole}.{{{}}}", with_more(&members[..members.len() - more], more))
            }
        }
    }

    fn excerpt(&self, folded: Vec<Folded>, omitted: usize, home: &str, limits: Limits) -> Excerpt {
        let mut declarations = FxHashMap::<_, FxHashSet<_>>::default();
        for (name, function, declared) in folded.iter().map(|row| object(&row.entry)) {
            declarations.entry((name, function)).or_default().insert(declared);
        }
        let row = |Folded { name, entry, .. }: &Folded| {
            let (whole, function, _) = object(entry);
            let has_namesake = declarations[&(whole, function)].len() > 1;
            let (items, omitted) = self.items(entry, limits.items);
            Row { name: qualified(name, &entry.subject, home, has_namesake), items, omitted }
        };
        // Inlined copies of a variable have distinct definitions that print the same. Show one.
        let mut seen = FxHashSet::default();
        let rows = folded.iter().map(row).filter(|row| seen.insert(row.clone()));
        Excerpt { rows: rows.collect(), omitted }
    }

    /// The entry's facts, with the writes in system headers last.
    pub(super) fn own_first<'e>(&self, entry: &Entry<'e>) -> impl Iterator<Item = Fact<'e>> {
        let facts = |are_in_header: bool| {
            let facts = entry.clone().into_facts();
            facts.filter(move |fact| self.header_calls.is_in_header(fact) == are_in_header)
        };
        facts(false).chain(facts(true))
    }

    /// Up to `limit` items, and the number of facts that were left out.
    fn items(&self, entry: &Entry, limit: usize) -> (Vec<Item>, usize) {
        let (mut items, mut seen, mut left) = (Vec::new(), FxHashSet::default(), entry.len());
        for fact in self.own_first(entry) {
            let is_folded = self.folds && self.header_calls.is_in_header(&fact);
            let calls = if is_folded { self.header_calls.of(&fact) } else { Vec::new() };
            let own = item_of(&fact).filter(|_| calls.is_empty());
            let call =
                |Via { call, callee }| Item { what: format!("via {callee}"), place: Some(call) };
            for item in calls.into_iter().map(call).chain(own) {
                // Several writes on one line print the same, so list only the first.
                let line = item.place.as_ref().map(|at| (at.full_path.clone(), at.line));
                if seen.insert((item.to_string(), line)) {
                    if items.len() == limit {
                        return (items, left);
                    }
                    items.push(item);
                }
            }
            left -= 1;
        }
        (items, 0)
    }
}

/// Whether two fields' facts print alike. They may do so and still differ, because an initializer
/// writes each field at a column of its own and only lines are printed.
fn read_alike(one: &Entry, other: &Entry) -> bool {
    let lines = |entry: &Entry| -> Vec<_> {
        entry.clone().into_facts().map(|fact| item_of(&fact).map(|it| it.to_string())).collect()
    };
    one.agrees_with(other)
        || one.len() == other.len()
            && one.len() <= MAX_COMPARED_BY_LINE
            && lines(one) == lines(other)
}

/// Fields that share one row. `entry` has their common facts, and `fields` counts them.
struct Folded<'e> {
    name: String,
    entry: Entry<'e>,
    fields: usize,
}

/// The name, function and declaration of the variable that contains the entry: `s` for `s.a`.
pub(super) fn object<'e>(entry: &'e Entry) -> (&'e str, Option<&'e str>, Option<(&'e str, u32)>) {
    let subject = &*entry.subject;
    (enclosing_names(subject).next().unwrap_or(&subject.name), subject.function, subject.declared)
}

impl Row {
    pub(crate) fn details(&self) -> String {
        with_more(&self.items, self.omitted)
    }
}

impl Excerpt {
    pub(crate) fn is_abridged(&self) -> bool {
        self.omitted > 0 || self.rows.iter().any(|row| row.omitted > 0)
    }
}

/// The subject's name, with its function unless it is a local of `home`.
pub(crate) fn name_of(subject: &Subject, home: &str) -> String {
    qualified(&subject.name, subject, home, false)
}

fn qualified(name: &str, subject: &Subject, home: &str, has_namesake: bool) -> String {
    let is_at_home = subject.scope == Scope::Local && subject.function == Some(home);
    match (subject.declared, subject.function) {
        (Some((_, line)), _) if has_namesake && is_at_home => format!("{name} (line {line})"),
        (Some((file, line)), _) if has_namesake => format!("{name} ({}:{line})", base_name(file)),
        (_, Some(function)) if !is_at_home => format!("{name} (in {function})"),
        _ => name.to_owned(),
    }
}

/// The printable part of a fact. `None` for a yes/no fact, such as liveness.
pub(crate) fn item_of(fact: &Fact) -> Option<Item> {
    let origin = match fact.detail {
        Detail::Holds => return None,
        Detail::Value(value) => return Some(Item { what: value.to_string(), place: None }),
        Detail::Target(_) => {
            let target = fact.target_subject()?;
            let home = target
                .function
                .filter(|&it| Some(it) != fact.function())
                .map(|it| format!(" (in {it})"));
            return Some(Item { what: target.name + &home.unwrap_or_default(), place: None });
        }
        Detail::Definition(origin, _) => origin,
    };
    let place = fact.position();
    // A generated stand-in for external code has a name such as `<unknown code>`, and no file.
    if let Some(at) = place.as_ref().filter(|at| at.file.is_empty() && at.function.starts_with('<'))
    {
        return Some(Item { what: at.function.trim_matches(['<', '>']).to_owned(), place: None });
    }
    let what = match origin {
        Origin::Store if place.is_some() => "",
        Origin::Store => "a store",
        Origin::External => "outside code",
        Origin::Initial => "initial value",
        Origin::Uninitialized => "uninitialized",
        Origin::Parameter => "parameter",
    };
    Some(Item { what: what.to_owned(), place })
}

/// Prints, for example, `list.c:12`, `initial value` or `via push_back at plan.cc:88`.
impl fmt::Display for Item {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, place } = self;
        out.write_str(what)?;
        let Some(Position { file, line, function, .. }) = place else { return Ok(()) };
        out.write_str(if what.is_empty() { "" } else { " at " })?;
        if file.is_empty() {
            out.write_str(function)
        } else {
            write!(out, "{}:{line}", base_name(file))
        }
    }
}

fn base_name(file: &str) -> &str {
    path_components(file).pop().unwrap_or(file)
}
