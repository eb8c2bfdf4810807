//! Looks up a variable name as a debugger does: in the frames that the stack pattern names, from
//! the innermost outwards, and then among the globals.

use super::typed_locations::{Value, find_member};
use crate::graph::Worklist;
use crate::memory::{Locations, Locator};
use crate::program::{Local, Point, SourceVariable, TypeId};
use crate::query::stack_graph::StackGraph;

/// Every variable that the name may refer to on these stacks. Empty if it is not in scope.
pub(super) fn look_up(locator: &Locator, stacks: Option<&StackGraph>, name: &str) -> Vec<Value> {
    let mut values = Vec::new();
    let mut is_unfound = stacks.is_none();
    if let Some(stacks) = stacks {
        let mut pending = Worklist::new(stacks.tops.iter().copied());
        while let Some((point, frame)) = pending.pop() {
            let is_named = stacks.frames[frame as usize].step.is_named;
            let found = if is_named { in_frame(locator, frame, point, name) } else { Vec::new() };
            if found.is_empty() {
                let links = stacks.callers(frame);
                is_unfound |= links.len() == 0;
                let outer =
                    links.map(|link| (locator.memory.calls.edges[link.call].site, link.outer));
                pending.extend(outer);
            }
            values.extend(found);
        }
    }
    if is_unfound {
        values.extend(globals(locator, |variable| variable.name == name));
    }
    if values.is_empty() {
        let qualified = format!("::{name}");
        values.extend(globals(locator, |variable| variable.name.ends_with(&qualified)));
    }
    values
}

/// The struct and class types that a name such as `Table` or `db::Table` refers to.
pub(super) fn records_named(locator: &Locator, name: &str) -> Vec<TypeId> {
    let types = locator.types();
    let is_it = |&ty: &TypeId| {
        let own = &*types.get(ty).name;
        let bare = if name.contains('<') { own } else { own.split('<').next().unwrap_or(own) };
        [own, bare].iter().any(|own| {
            own.strip_suffix(name).is_some_and(|scopes| scopes.is_empty() || scopes.ends_with("::"))
        })
    };
    types.source_records().filter(is_it).collect()
}

/// The frame's locals and parameters with this name. An inner scope shadows an outer one.
pub(super) fn local(locator: &Locator, frame: u32, point: Point, name: &str) -> Vec<Value> {
    let function = &locator.program.functions[point.function];
    let ty_of = |variable: &Option<SourceVariable>| {
        variable.as_ref().filter(|it| it.name == name).map(|it| it.ty)
    };
    let mut locals: Vec<_> = function
        .locals
        .iter_enumerated()
        .filter_map(|(id, it)| Some((id, it, ty_of(&it.variable)?)))
        .collect();
    let span = |local: &Local| match &local.lifetime {
        Some(lifetime) if lifetime.contains(&point.instruction) => {
            lifetime.end.index() - lifetime.start.index()
        }
        Some(_) => usize::MAX,
        None => usize::MAX - 1,
    };
    let innermost = locals.iter().map(|it| span(it.1)).min();
    locals.retain(|it| Some(span(it.1)) == innermost);
    let locals =
        locals.into_iter().map(|(id, _, ty)| Value::new(Locations::of_local(frame, point, id), ty));
    let in_callers = function.parameters.iter().enumerate().filter_map(|(index, parameter)| {
        let ty = ty_of(&parameter.pointee)?;
        Some(Value::new(locator.behind_parameter(frame, point.function, index), ty))
    });
    locals.chain(in_callers).collect()
}

fn in_frame(locator: &Locator, frame: u32, point: Point, name: &str) -> Vec<Value> {
    let routine = locator.program.functions[point.function].routine;
    let mut found = local(locator, frame, point, name);
    // Within a lambda, `this` is the closure. The enclosing object is its member `__this`.
    let captured = |closure: &Value| closure.clone().member(locator, "__this").ok();
    if name == "this" {
        return found.iter().map(|it| captured(it).unwrap_or_else(|| it.clone())).collect();
    }
    if found.is_empty() {
        found = globals(locator, |variable| {
            variable.name == name && variable.routine.is_some() && variable.routine == routine
        });
    }
    if found.is_empty() {
        let has_it = |this: &Value| {
            this.pointee(locator)
                .is_some_and(|class| find_member(locator.types(), class, name).is_some())
        };
        let objects = local(locator, frame, point, "this").into_iter();
        let objects = objects.filter_map(|this| {
            if has_it(&this) { Some(this) } else { captured(&this).filter(has_it) }
        });
        found.extend(objects.filter_map(|this| this.member(locator, name).ok()));
    }
    found
}

fn globals(locator: &Locator, is_it: impl Fn(&SourceVariable) -> bool) -> Vec<Value> {
    let globals = locator.program.globals.iter_enumerated();
    let named = globals
        .filter_map(|(id, global)| Some((id, global.variable.as_ref().filter(|it| is_it(it))?)));
    named.map(|(id, variable)| Value::new(Locations::of_global(id), variable.ty)).collect()
}
