//! `dead-store` and `needless-store`: a write to a named variable of which no part is read, on any
//! path, in any context. The second rule has those that are [`habits`].

mod causes;
mod exemptions;
mod habits;
mod macros;
mod overwrite;
mod readers;
mod unused;

use rustc_hash::{FxHashMap, FxHashSet};

use self::causes::{Cause, Macros};
use self::exemptions::Store;
use self::habits::Dead;
use self::readers::{Unread, is_overwritten_here, unread_objects};
use self::unused::Remarks;
use super::code::Codebase;
use super::object::Object;
use super::{Finding, Rule};
use crate::analyses::{Cell, Flow, Liveness, Replay, Solved};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::memory::{Action, Place};
use crate::program::{Function, FunctionId, Point, Program};
use crate::query::{Position, Tracer};
use crate::text::Sources;

const FUNCTIONS_AT_A_TIME: usize = 256;

/// The writes that nothing reads, before copies of one another are told apart.
pub(super) struct DeadStores<'f> {
    liveness: Solved<Liveness<'f>>,
    stores: FxHashMap<Point, DeadStore>,
}

struct DeadStore {
    unread: Vec<Unread>,
    is_exempt: bool,
}

/// The dead stores of one expression.
#[derive(Default)]
struct Suspect<'a> {
    /// The first that is not exempt, and the macro that it is in.
    first: Option<(Point, Option<Cause<'static>>)>,
    unread: Vec<&'a Unread>,
}

impl<'f> DeadStores<'f> {
    pub(super) fn find(flow: &'f Flow, codebase: &Codebase) -> Self {
        let _span = tracing::info_span!("dead stores").entered();
        let liveness = Solved::new(Liveness::new(flow));
        let optimised = optimised_functions(flow);
        warn_of_unchecked(&flow.program, &optimised);
        let batches: Vec<_> = flow.memory.calls.functions.chunks(FUNCTIONS_AT_A_TIME).collect();
        let stores = jobs::map(&batches, flow.jobs, |functions| {
            let (mut replay, mut dead) = (Replay::new(&liveness), Vec::new());
            for_each_store(flow, codebase, functions, |store| {
                if !optimised.contains(&store.code.id)
                    && let Some(unread) = unread_objects(&liveness, &mut replay, store)
                        .or_else(|| overwrite::at_once(store))
                {
                    let objects: Vec<Object> = unread.iter().map(|it| it.object).collect();
                    let is_exempt = store.is_exempt(&objects);
                    dead.push((store.code.point(store.id), DeadStore { unread, is_exempt }));
                }
            });
            dead
        });
        Self { liveness, stores: stores.into_iter().flatten().collect() }
    }

    /// One finding for each cause of which every copy is dead.
    pub(super) fn findings(
        &self,
        analyzer: &Analyzer,
        codebase: &Codebase,
        sources: &Sources,
    ) -> Vec<Finding> {
        if self.stores.values().all(|dead| dead.is_exempt) {
            return Vec::new();
        }
        let (flow, mut macros) = (&analyzer.flow, Macros::new(sources));
        let mut suspects = FxHashMap::<Cause, Suspect>::default();
        let mut settled = FxHashSet::default();
        for_each_store(flow, codebase, &flow.memory.calls.functions, |store| {
            let (point, in_macro) = (store.code.point(store.id), macros.cause(store));
            let expression = Cause::expression(store, &flow.program);
            let Some(dead) = self.stores.get(&point) else {
                return settled.extend(in_macro.into_iter().chain([expression]));
            };
            let suspect = suspects.entry(expression).or_default();
            suspect.unread.extend(&dead.unread);
            if !dead.is_exempt && suspect.first.as_ref().is_none_or(|(first, _)| point < *first) {
                suspect.first = Some((point, in_macro));
            }
        });
        let mut culprits: Vec<_> = (suspects.into_iter())
            .filter(|(expression, _)| !settled.contains(expression))
            .filter_map(|(_, suspect)| Some((suspect.first?, suspect.unread)))
            .collect();
        culprits.sort_unstable_by_key(|&((point, _), _)| point);

        let (tracer, mut remarks) = (Tracer::new(&self.liveness), Remarks::new(sources));
        let mut findings = Vec::new();
        for ((point, in_macro), all) in culprits {
            let Some(code) = codebase.code(point.function) else { continue };
            let Some(store) = &Store::new(flow, &code, point.instruction) else { continue };
            if all.iter().all(|it| remarks.is_marked_unused(store, it.object))
                || in_macro.is_some_and(|it| !settled.insert(it))
            {
                continue;
            }
            let dead = Dead {
                store,
                unread: &self.stores[&point].unread,
                is_overwritten_here: is_overwritten_here(&self.liveness, store),
                is_dead: &|point| self.stores.contains_key(&point),
            };
            let is_habit = dead.is_habit() || remarks.is_read_in_other_build(store);
            let rule = if is_habit { Rule::NeedlessStore } else { Rule::DeadStore };
            findings.push(finding(analyzer, &tracer, rule, &dead, &all));
        }
        findings
    }
}

/// Each store of these functions that can run, the last of each function first.
fn for_each_store(
    flow: &Flow,
    codebase: &Codebase,
    functions: &[FunctionId],
    mut visit: impl FnMut(&Store),
) {
    for code in functions.iter().filter_map(|&id| codebase.code(id)) {
        let stores = code.function.instructions.indices().rev();
        for store in stores.filter_map(|id| Store::new(flow, &code, id)) {
            if code.is_by_user(store.id) && flow.reaches(code.point(store.id)) {
                visit(&store);
            }
        }
    }
}

/// An optimiser replaces reads by the stored values, so what looks dead there need not be.
fn optimised_functions(flow: &Flow) -> FxHashSet<FunctionId> {
    let functions =
        || flow.memory.calls.functions.iter().map(|&id| (id, &flow.program.functions[id]));
    if !functions().any(|(_, function)| has_registers(function)) {
        return FxHashSet::default();
    }
    let may_be_optimised =
        |function: &Function| has_registers(function) || function.prologue_len == 0;
    functions().filter(|(_, function)| may_be_optimised(function)).map(|(id, _)| id).collect()
}

fn warn_of_unchecked(program: &Program, unchecked: &FxHashSet<FunctionId>) {
    let is_rust = |function: &&Function| {
        let file = function.routine.and_then(|routine| program.routines[routine].file);
        file.is_some_and(|file| program.files[file].path.ends_with(".rs"))
    };
    let functions = unchecked.iter().map(|&id| &program.functions[id]);
    let (rust, others): (Vec<_>, Vec<_>) =
        functions.filter(|it| has_registers(it)).partition(is_rust);
    if !rust.is_empty() {
        tracing::warn!(
            "most Rust code is not checked for dead stores: rustc keeps variables in registers, optimised or not"
        );
    }
    if !others.is_empty() {
        tracing::warn!("optimised code is not checked for dead stores; compile with -O0");
    }
}

fn has_registers(function: &Function) -> bool {
    function.locals.iter().any(|local| local.is_register)
}

/// `all` is what the expression writes, in all its pieces, copies and contexts.
fn finding(
    analyzer: &Analyzer,
    tracer: &Tracer,
    rule: Rule,
    dead: &Dead,
    all: &[&Unread],
) -> Finding {
    let shown = &dead.unread[0];
    let (flow, stack) = (&analyzer.flow, &shown.stack);
    let store = stack[stack.len() - 1];
    let owner = shown.object.variable(flow).owner;
    let own = all.iter().filter(|it| it.object.variable(flow).owner == owner);
    let names = own.filter_map(|it| Some(it.object.name(flow)?.to_string()));
    let variable = names.reduce(common_owner).unwrap_or_default();
    let has_other_callers =
        all.iter().any(|it| it.stack.len() > 1 && it.object.variable(flow).owner != owner);
    let elsewhere = if has_other_callers { ", nor is it for any other caller" } else { "" };
    let wipe = match dead.is_wipe() {
        true => "; a wipe needs `explicit_bzero`, as the optimiser may remove a `memset`",
        false => "",
    };

    let effects =
        flow.memory.frames[store.function].effects_in(store.instruction..store.instruction + 1);
    let mut written = effects.iter().filter(|it| it.action == Action::Write);
    let cell = written.find_map(|effect| match effect.target.place {
        Place::Frame(variable) => Some(Cell::Frame(variable)),
        Place::Shared(region) => flow.memory.regions[region].first_from(0).map(Cell::Shared),
    });
    Finding {
        rule,
        message: format!("the value written to `{variable}` is never read{elsewhere}{wipe}"),
        location: Position::of(&flow.program, store),
        stack: analyzer.pattern_ending_in(stack),
        path: cell.map(|cell| tracer.after_store(stack, cell, &variable)).unwrap_or_default(),
        variable,
        fingerprint: String::new(),
    }
}

/// `s.range` for `s.range.low` and `s.range.high`.
fn common_owner(one: String, other: String) -> String {
    let shared = one.split('.').zip(other.split('.')).take_while(|(a, b)| a == b);
    shared.map(|(name, _)| name).collect::<Vec<_>>().join(".")
}
