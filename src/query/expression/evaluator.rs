//! Evaluates an expression such as `p->next->size` on the points-to graph. Each operator maps the
//! set of locations that its operand may denote to the set that its result may denote.

use rustc_hash::FxHashSet;

use super::scopes;
use super::syntax::{self, Step};
use super::typed_locations::{self, Value, no_such_member};
use crate::analyses::Flow;
use crate::memory::{CallId, Locator, Member, Referent, Untracked, VariableId};
use crate::program::{Point, TypeId};
use crate::query::error::QueryError;
use crate::query::stack_graph::StackGraph;

pub(crate) struct Denotation {
    /// The denoted variables. Where the analysis tracks several struct members as one variable, the
    /// `Member` says which of them is denoted.
    pub variables: FxHashSet<(VariableId, Option<Member>)>,
    /// The expression dereferences no pointer, so it names the variable directly.
    pub is_direct: bool,
    pub unlisted: Untracked,
    pub ty: Option<TypeId>,
}

/// Evaluates expressions on a set of stacks. Without stacks, only globals are in scope.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub flow: &'a Flow,
    pub stacks: Option<&'a StackGraph>,
}

impl Evaluator<'_> {
    /// The variables that `text` may denote. `None` if its leading name is not in scope.
    pub(crate) fn denotation(self, text: &str) -> Result<Option<Denotation>, QueryError> {
        self.with_locator(|locator| {
            let values: Vec<_> = evaluate(locator, self.stacks, text)?
                .into_iter()
                .map(|it| it.referent(locator))
                .collect();
            let (is_direct, is_found) =
                (values.iter().all(|it| !it.is_indirect), !values.is_empty());
            let (mut unlisted, ty) = (Untracked::default(), values.first().and_then(|it| it.ty));
            values.iter().for_each(|it| unlisted.add(&locator.untracked(&it.at)));
            let variables = values.into_iter().flat_map(|it| {
                let member = it.at.member;
                locator.variables(it.at, it.ty).into_iter().map(move |variable| (variable, member))
            });
            let variables = variables.collect();
            Ok(is_found.then_some(Denotation { variables, is_direct, unlisted, ty }))
        })
    }

    /// What the expression may point to. `None` if the first name is not in scope.
    pub(crate) fn referents(self, text: &str) -> Result<Option<Vec<Referent>>, QueryError> {
        self.with_locator(|locator| {
            let values = evaluate(locator, self.stacks, text)?;
            let is_found = !values.is_empty();
            let referents = referents_of(locator, values)
                .map_err(|fault| QueryError::Unknown(format!("`{text}` {fault}")))?;
            Ok(is_found.then_some(referents))
        })
    }

    /// The expression's leading name: `p` for `p->next`.
    pub(crate) fn root_of(text: &str) -> &str {
        syntax::parse(text).map_or(text, |path| path.root)
    }

    pub(crate) fn with_locator<T>(self, work: impl FnOnce(&Locator) -> T) -> T {
        let callers = |frame: u32| -> Option<Vec<(u32, CallId)>> {
            Some(self.stacks?.callers(frame).map(|link| (link.outer, link.call)).collect())
        };
        work(&Locator { program: &self.flow.program, memory: &self.flow.memory, callers: &callers })
    }
}

/// The targets of a pointer variable such as `p` or `s.next`. It is looked up among the locals of
/// `frame`, or among the globals if `frame` is `None`.
pub(crate) fn referents_of_variable(
    locator: &Locator,
    frame: Option<(u32, Point)>,
    name: &str,
) -> Vec<Referent> {
    let Ok(path) = syntax::parse(name) else { return Vec::new() };
    let roots = match frame {
        Some((frame, point)) => scopes::local(locator, frame, point, path.root),
        None => scopes::look_up(locator, None, path.root),
    };
    follow(locator, roots, &path.steps, name)
        .ok()
        .and_then(|it| referents_of(locator, it).ok())
        .unwrap_or_default()
}

fn referents_of(locator: &Locator, pointers: Vec<Value>) -> Result<Vec<Referent>, String> {
    let mut referents = Vec::new();
    for pointer in pointers {
        let referent = pointer.clone().referent(locator);
        let pointee =
            if referent.ty == pointer.ty { pointer.element(locator, Some(0))? } else { referent };
        referents.extend(locator.referents(pointee.at, pointee.ty));
    }
    Ok(referents)
}

fn evaluate(
    locator: &Locator,
    stacks: Option<&StackGraph>,
    text: &str,
) -> Result<Vec<Value>, QueryError> {
    let path = syntax::parse(text).map_err(|fault| {
        QueryError::Unknown(format!("`{text}` is no variable or expression: {fault}"))
    })?;
    let mut roots = scopes::look_up(locator, stacks, path.root);
    if let Some((class, member)) = path.root.rsplit_once("::").filter(|_| roots.is_empty()) {
        let records = scopes::records_named(locator, class);
        roots.extend(records.iter().filter_map(|&record| {
            let path = typed_locations::find_member(locator.types(), record, member)?;
            let at = locator.all_of_type(record, path.first()?);
            Value { at, ty: Some(record), is_indirect: true }.member(locator, member).ok()
        }));
        if let Some(&record) = records.first().filter(|_| roots.is_empty()) {
            return Err(QueryError::Unknown(format!(
                "`{class}` {}",
                no_such_member(locator.types(), record, member)
            )));
        }
    }
    follow(locator, roots, &path.steps, path.root).map_err(QueryError::Unknown)
}

/// Applies the operators in turn to each value. An operator fails only if it fails on every value.
fn follow(
    locator: &Locator,
    mut values: Vec<Value>,
    steps: &[Step],
    root: &str,
) -> Result<Vec<Value>, String> {
    let mut so_far = root.to_owned();
    for &step in steps {
        let stepped = values.into_iter().map(|value| match step {
            Step::Dereference => value.element(locator, Some(0)),
            Step::Index(index) => value.element(locator, index),
            Step::Member { name, .. } => value.member(locator, name),
        });
        let (reached, faults): (Vec<_>, Vec<_>) = stepped.partition(Result::is_ok);
        if let Some(Err(fault)) = faults.into_iter().next().filter(|_| reached.is_empty()) {
            return Err(format!("`{so_far}` {fault}"));
        }
        values = reached.into_iter().flatten().collect();
        so_far = match step {
            Step::Dereference => format!("(*{so_far})"),
            Step::Index(index) => {
                format!("{so_far}[{}]", index.map_or("i".to_owned(), |it| it.to_string()))
            }
            Step::Member { name, is_arrow } => {
                format!("{so_far}{}{name}", if is_arrow { "->" } else { "." })
            }
        };
    }
    Ok(values)
}
