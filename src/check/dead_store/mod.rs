//! `dead-store` and `needless-store`: a write to a named variable, where no part of the stored
//! value is read on any path, in any calling context.
//!
//! Liveness finds the dead stores ([`liveness_query`]). Some are never reported ([`exemptions`]). The rest
//! are grouped by source expression ([`group_by_source`]), and reported as `needless-store` if they are
//! defensive idioms ([`harmless_idioms`]), or else as `dead-store`.

mod exemptions;
mod group_by_source;
mod harmless_idioms;
mod liveness_query;
mod macro_expansion;
mod source_text;
mod store;
mod straight_line;

use rustc_hash::{FxHashMap, FxHashSet};

use self::group_by_source::{Cause, Macros};
use self::harmless_idioms::Dead;
use self::liveness_query::{Unread, is_overwritten_here, unread_objects};
use self::source_text::SourceText;
use self::store::Store;
use super::finding::Finding;
use super::function_queries::Codebase;
use super::reported_variable::Object;
use super::rule::Rule;
use crate::analyses::{Cell, Flow, Liveness, Replay, Solved};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::memory::Place;
use crate::program::{Function, FunctionId, Point, Program};
use crate::query::{Position, Tracer};
use crate::text::Sources;

const FUNCTIONS_AT_A_TIME: usize = 256;

/// The instructions whose stored values nothing reads.
pub(super) struct DeadStores<'f> {
    liveness: Solved<Liveness<'f>>,
    stores: FxHashMap<Point, DeadStore>,
}

struct DeadStore {
    unread: Vec<Unread>,
    is_exempt: bool,
}

/// The dead stores that come from one source expression.
#[derive(Default)]
struct Candidate<'a> {
    /// The first of these stores that is not exempt, and the macro that it comes from, if any.
    first: Option<(Point, Option<Cause<'static>>)>,
    unread: Vec<&'a Unread>,
}

impl<'f> DeadStores<'f> {
    pub(super) fn find(flow: &'f Flow, codebase: &Codebase) -> Self {
        let _span = tracing::info_span!("dead stores").entered();
        let liveness = Solved::new(Liveness::new(flow));
        let optimised = optimised_functions(codebase);
        warn_of_unchecked(codebase.program, &optimised);
        let batches: Vec<_> = codebase.memory.calls.functions.chunks(FUNCTIONS_AT_A_TIME).collect();
        let stores = jobs::map(&batches, flow.jobs, |functions| {
            let (mut replay, mut dead) = (Replay::new(&liveness), Vec::new());
            for_each_store(flow, codebase, functions, |store| {
                if !optimised.contains(&store.code.id)
                    && let Some(unread) =
                        unread_objects(&liveness, &mut replay, store).or_else(|| {
                            straight_line::overwritten_at_once(store)
                                .filter(|_| !flow.graph.is_interruptible)
                        })
                {
                    let objects: Vec<Object> = unread.iter().map(|it| it.object).collect();
                    let is_exempt = store.is_exempt(&objects);
                    dead.push((store.point(), DeadStore { unread, is_exempt }));
                }
            });
            dead
        });
        Self { liveness, stores: stores.into_iter().flatten().collect() }
    }

    /// One finding for each source expression or macro whose compiled copies are all dead stores.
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
        let mut candidates = FxHashMap::<Cause, Candidate>::default();
        let mut done = FxHashSet::default();
        for_each_store(flow, codebase, &codebase.memory.calls.functions, |store| {
            let (point, in_macro) = (store.point(), macros.cause(store));
            let expression = Cause::expression(store, codebase.program);
            let Some(dead) = self.stores.get(&point) else {
                return done.extend(in_macro.into_iter().chain([expression]));
            };
            let candidate = candidates.entry(expression).or_default();
            candidate.unread.extend(&dead.unread);
            if !dead.is_exempt && candidate.first.as_ref().is_none_or(|(first, _)| point < *first) {
                candidate.first = Some((point, in_macro));
            }
        });
        let mut reported: Vec<_> = (candidates.into_iter())
            .filter(|(expression, _)| !done.contains(expression))
            .filter_map(|(_, candidate)| Some((candidate.first?, candidate.unread)))
            .collect();
        reported.sort_unstable_by_key(|&((point, _), _)| point);

        let (tracer, mut text) = (Tracer::new(&self.liveness), SourceText::new(sources));
        let mut findings = Vec::new();
        for ((point, in_macro), all) in reported {
            let Some(code) = codebase.code(point.function) else { continue };
            let Some(store) = &Store::new(&code, point.instruction) else { continue };
            if all.iter().all(|it| text.is_marked_unused(store, it.object))
                || in_macro.is_some_and(|it| !done.insert(it))
            {
                continue;
            }
            let dead = Dead {
                store,
                unread: &self.stores[&point].unread,
                is_overwritten_here: is_overwritten_here(&self.liveness, store),
                is_dead: &|point| self.stores.contains_key(&point),
                is_reached: &|point| flow.reaches(point),
            };
            let is_habit = dead.is_habit() || text.is_read_in_other_build(store);
            let rule = if is_habit { Rule::NeedlessStore } else { Rule::DeadStore };
            findings.push(finding(analyzer, &tracer, rule, &dead, &all));
        }
        findings
    }
}

/// Visits each reachable store in the user code of these functions, last to first in each.
fn for_each_store(
    flow: &Flow,
    codebase: &Codebase,
    functions: &[FunctionId],
    mut visit: impl FnMut(&Store),
) {
    for code in functions.iter().filter_map(|&id| codebase.code(id)) {
        for store in Store::all(&code).rev() {
            if code.is_by_user(store.id) && flow.reaches(store.point()) {
                visit(&store);
            }
        }
    }
}

/// Optimised functions are skipped: forwarding stored values to loads makes live stores look dead.
fn optimised_functions(&Codebase { program, memory, .. }: &Codebase) -> FxHashSet<FunctionId> {
    let functions = || memory.calls.functions.iter().map(|&id| (id, &program.functions[id]));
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

/// Builds the finding. `all` lists every object written by any compiled copy of the expression.
fn finding(
    analyzer: &Analyzer,
    tracer: &Tracer,
    rule: Rule,
    dead: &Dead,
    all: &[&Unread],
) -> Finding {
    let shown = &dead.unread[0];
    let (codebase, stack) = (dead.store.code.codebase, &shown.stack);
    let owner = shown.object.variable(codebase).owner;
    let own = all.iter().filter(|it| it.object.variable(codebase).owner == owner);
    let names = own.filter_map(|it| Some(it.object.name(codebase)?.to_string()));
    let variable = names.reduce(common_owner).unwrap_or_default();
    let has_other_callers =
        all.iter().any(|it| it.stack.len() > 1 && it.object.variable(codebase).owner != owner);
    let elsewhere = if has_other_callers { ", nor is it for any other caller" } else { "" };
    let wipe = match dead.is_wipe() {
        true => "; a wipe needs `explicit_bzero`, as the optimiser may remove a `memset`",
        false => "",
    };

    let cell = dead.store.targets().find_map(|target| match target.place {
        Place::Frame(variable) => Some(Cell::Frame(variable)),
        Place::Shared(region) => codebase.memory.regions[region].first_from(0).map(Cell::Shared),
    });
    Finding {
        rule,
        message: format!("the value written to `{variable}` is never read{elsewhere}{wipe}"),
        location: Position::of(codebase.program, dead.store.point()),
        stack: analyzer.resolver().pattern_ending_in(stack),
        path: cell.map(|cell| tracer.after_store(stack, cell, &variable)).unwrap_or_default(),
        variable,
        fingerprint: String::new(),
    }
}

/// The common prefix of two member names: `s.range` for `s.range.low` and `s.range.high`.
fn common_owner(one: String, other: String) -> String {
    let shared = one.split('.').zip(other.split('.')).take_while(|(a, b)| a == b);
    shared.map(|(name, _)| name).collect::<Vec<_>>().join(".")
}
