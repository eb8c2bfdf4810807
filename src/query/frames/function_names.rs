//! Matches C++ names, so that `Open`, `DB::Open` and `db::DB::Open(int)` find the same function.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::pattern::{ANONYMOUS_NAMESPACE, operator_len};
use crate::program::{Program, RoutineId};

type Table = FxHashMap<String, SmallVec<[RoutineId; 2]>>;

#[derive(Debug)]
pub(super) struct Names {
    /// Source functions by qualified name, linker symbol and alias.
    exact: Table,
    /// Source functions by unqualified name: `Get` for `db::Table<int>::Get`.
    by_last_part: OnceLock<Table>,
}

impl Names {
    pub(super) fn new(program: &Program) -> Self {
        let mut exact = Table::default();
        let mut add = |name: &str, id| exact.entry(name.to_owned()).or_default().push(id);
        for (id, routine) in program.routines.iter_enumerated() {
            add(&routine.name, id);
            if routine.symbol != routine.name {
                add(&routine.symbol, id);
            }
        }
        for function in &program.functions {
            let Some(id) = function.routine else { continue };
            let symbols = function.aliases.iter().chain([&function.symbol]);
            symbols.filter(|s| **s != program.routines[id].symbol).for_each(|s| add(s, id));
        }
        Self { exact, by_last_part: OnceLock::new() }
    }

    /// Looks up a name without a parameter list. `f` finds `ns::f` only if there is no global `f`.
    pub(super) fn without_parameters(&self, program: &Program, name: &str) -> Vec<RoutineId> {
        if let Some(routines) = self.exact.get(name.strip_prefix("::").unwrap_or(name)) {
            return routines.to_vec();
        }
        let (whole, partial) = self.by_parts(program, name);
        if whole.is_empty() { partial } else { whole }
    }

    /// Two lists of matching functions: those for which `name` is fully qualified, and those for
    /// which it omits outer scopes.
    pub(super) fn by_parts(
        &self,
        program: &Program,
        name: &str,
    ) -> (Vec<RoutineId>, Vec<RoutineId>) {
        let table = self.by_last_part.get_or_init(|| {
            let mut table = Table::default();
            for (id, routine) in program.routines.iter_enumerated() {
                if let Some(last) = parts(&routine.name).pop() {
                    table.entry(last.name).or_default().push(id);
                }
            }
            table
        });
        let wanted = parts(name);
        let candidates = wanted.last().and_then(|last| table.get(&last.name));
        let (mut whole, mut partial) = (Vec::new(), Vec::new());
        for &id in candidates.into_iter().flatten() {
            let known = parts(&program.routines[id].name);
            let mut pairs = wanted.iter().rev().zip(known.iter().rev());
            if wanted.len() <= known.len() && pairs.all(|(wanted, known)| wanted.covers(known)) {
                if wanted.len() == known.len() { &mut whole } else { &mut partial }.push(id);
            }
        }
        (whole, partial)
    }
}

/// One component of a qualified name, without spaces.
#[derive(Default)]
struct Part {
    name: String,
    template_arguments: String,
}

impl Part {
    fn covers(&self, known: &Part) -> bool {
        self.name == known.name
            && (self.template_arguments.is_empty()
                || tokens(&self.template_arguments) == tokens(&known.template_arguments))
    }
}

/// Splits a qualified name, leaving out anonymous namespaces and ABI tags.
fn parts(name: &str) -> Vec<Part> {
    let mut parts = Vec::new();
    let mut part = Part::default();
    // The demangler leaves a trailing `const` on methods of local classes and lambdas. Drop it.
    let bare = name.strip_suffix("const").filter(|bare| bare.ends_with([')', '>', ' ']));
    let mut rest = bare.unwrap_or(name);
    while let Some(next) = rest.chars().next() {
        let len = match next {
            '<' | '(' | '[' | '{' => bracketed_len(rest),
            ':' if rest.starts_with("::") => 2,
            _ => operator_len(rest).unwrap_or(next.len_utf8()),
        };
        let (token, after) = rest.split_at(len);
        match token {
            "::" => parts.push(std::mem::take(&mut part)),
            ANONYMOUS_NAMESPACE => {}
            _ if token.starts_with("[abi:") => {}
            _ if next == '<' && !part.name.is_empty() => part.template_arguments += token,
            _ => part.name.extend(token.split(' ')),
        }
        rest = after;
    }
    parts.push(part);
    parts.retain(|part| !part.name.is_empty());
    parts
}

/// The length of the balanced bracket group at the start of `text`, including the brackets.
fn bracketed_len(text: &str) -> usize {
    let mut depth = 0;
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'<' | b'(' | b'[' | b'{' => depth += 1,
            b'>' if text[..at].ends_with('-') => {}
            b'>' | b')' | b']' | b'}' => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return at + 1;
        }
    }
    text.len()
}

/// The name without template arguments, anonymous namespaces and ABI tags.
pub(in crate::query) fn plain_name(name: &str) -> String {
    if !name.contains(['<', '(', '[']) || name.contains("operator ") || name.starts_with('<') {
        return name.to_owned();
    }
    parts(name).into_iter().map(|part| part.name).collect::<Vec<_>>().join("::")
}

/// What follows the last `::`, without template arguments.
pub(in crate::query) fn last_part(name: &str) -> String {
    parts(name).pop().unwrap_or_default().name
}

/// Normalises a name inside a lambda or a local class. Compilers and debuggers each spell a
/// lambda's class differently: `$_0`, `{lambda(int)#1}`, `<lambda(int)>`, `'lambda'(int)`.
pub(super) fn local_name(name: &str) -> Vec<String> {
    const CLOSURES: [&str; 6] = ["$_", "{lambda", "<lambda", "'lambda", "(anonymous", "(unnamed"];
    let mut names: Vec<String> = parts(name).into_iter().map(|part| part.name).collect();
    for name in &mut names {
        if CLOSURES.iter().any(|start| name.starts_with(start)) {
            "lambda".clone_into(name);
        } else if name == "_FUN" {
            // A captureless lambda's static invoker is `_FUN` in gcc and `__invoke` in clang.
            "__invoke".clone_into(name);
        } else {
            name.truncate(name.find('(').unwrap_or(name.len()));
        }
    }
    names
}

/// Splits `A::f(int) const` into `A::f` and `(int) const`.
pub(in crate::query) fn split_parameters(name: &str) -> Option<(&str, &str)> {
    let closing = name.rfind(')')?;
    if !tokens(&name[closing + 1..]).iter().all(|word| ["const", "volatile", "&"].contains(word)) {
        return None;
    }
    let mut depth = 0;
    let opening = name.as_bytes()[..=closing].iter().rposition(|&byte| {
        depth += i32::from(byte == b')') - i32::from(byte == b'(');
        depth == 0
    })?;
    Some((name[..opening].trim_end(), &name[opening..]))
}

/// The function's parameter list and qualifiers, demangled from its symbol.
pub(super) fn parameters_of(program: &Program, routine: RoutineId) -> Option<String> {
    let symbol = cpp_demangle::Symbol::new(&program.routines[routine].symbol).ok()?;
    Some(split_parameters(&symbol.demangle().ok()?)?.1.to_owned())
}

/// The candidates with these parameters. Namespaces and a final `const` may be left out.
pub(super) fn overloads(
    program: &Program,
    candidates: &[RoutineId],
    wanted: &str,
) -> Vec<RoutineId> {
    let known: Vec<_> = candidates.iter().map(|&id| (id, parameters_of(program, id))).collect();
    let fitting = |key: fn(&str) -> Vec<Vec<&str>>| -> Vec<RoutineId> {
        // A C symbol encodes no parameters and has no overloads, so any list matches it.
        let fits =
            |list: &Option<String>| list.as_ref().is_none_or(|list| key(list) == key(wanted));
        known.iter().filter(|(_, list)| fits(list)).map(|(id, _)| *id).collect()
    };
    let strict = fitting(|list| list.split([',', ')']).map(tokens).collect());
    if !strict.is_empty() {
        return strict;
    }
    fitting(|list| {
        let list = list.rsplit_once(')').map_or(list, |(inside, _)| inside);
        let parameters = list.split(',').map(|parameter| {
            let mut tokens = tokens(parameter);
            tokens.retain(|word| !word.ends_with("::") && *word != "void");
            tokens
        });
        parameters.collect()
    })
}

/// The tokens of a type, with `const` moved first so that `const T` equals `T const`.
fn tokens(text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let scope = if rest[word..].starts_with("::") { 2 } else { 0 };
        let (word, after) = rest.split_at((word + scope).max(first.len_utf8()));
        tokens.push(word);
        rest = after.trim_start();
    }
    tokens.sort_by_key(|word| *word != "const");
    tokens
}
