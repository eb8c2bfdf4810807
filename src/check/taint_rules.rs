//! `untrusted-command` and `untrusted-format`: a taint analysis of strings, which reports code such
//! as `system(getenv("EDITOR"))`. Descriptions of library functions declare the sources and sinks.
//! The string passed to each sink is traced backwards, through any callers, to a source.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Finding, Rule};
use crate::analyses::values::{
    Callsite, Seed, SeedPlace, Stacks, Trace, Tracking, TransferKind, ValueFlow,
};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::outside::{Sink, TextStatement};
use crate::program::FunctionId;
use crate::query::Position;
use crate::slice::{callee_name, name_of, path_to};

/// One finding for each sink call and rule, with the path from the nearest taint source.
pub(super) fn findings(analyzer: &Analyzer, rules: &BTreeSet<Rule>) -> Vec<Finding> {
    let rule_of = |sink: Sink| match sink {
        Sink::Command => Rule::UntrustedCommand,
        Sink::Format => Rule::UntrustedFormat,
    };
    let sinks =
        [Sink::Command, Sink::Format].into_iter().filter(|&it| rules.contains(&rule_of(it)));
    let (sinks, flow): (Vec<Sink>, _) = (sinks.collect(), &analyzer.flow);
    if sinks.is_empty() {
        return Vec::new();
    }
    let _span = tracing::info_span!("untrusted input").entered();
    let values = ValueFlow::new(flow, Some(&analyzer.text_models), Tracking::Text);
    let is_own = |it: &&FunctionId| !flow.program.is_synthetic(**it);
    let own = flow.memory.calls.functions.iter().filter(is_own);
    let mut questions = Vec::new();
    for site in own.flat_map(|&function| values.callsites(function)) {
        let all = sinks.iter().map(|&sink| (rule_of(sink), seeds(&values, &site, sink)));
        questions.extend(all.filter(|it| !it.1.is_empty()).map(|it| (site.clone(), it)));
    }
    let found = jobs::map(&questions, flow.jobs, |(site, (rule, seeds))| {
        let trace = values.trace(seeds, Stacks::default(), false);
        Some((finding(analyzer, site, *rule, &trace)?, site.point()))
    });
    // The copies of a template or of an inlined function share one finding.
    let mut reported = FxHashSet::default();
    let is_new = |(Finding { rule, location: at, .. }, call): &(Finding, _)| {
        let call = at.file.is_empty().then_some(*call);
        reported.insert((*rule, at.full_path.clone(), at.line, at.column, call))
    };
    found.into_iter().flatten().filter(is_new).map(|it| it.0).collect()
}

fn seeds(values: &ValueFlow, site: &Callsite, sink: Sink) -> Vec<Seed> {
    let texts = values.statements(site.callee).iter().filter_map(|statement| match statement {
        TextStatement::Sink(own, text) if *own == sink => Some(text),
        _ => None,
    });
    let mut seeds = Vec::new();
    for fact in texts.flat_map(|text| values.text_before(site, text)) {
        let places = values
            .flow
            .instances_at(site.point())
            .map(|it| SeedPlace::At(it, site.instructions.start));
        seeds.extend(places.map(|place| Seed { fact, place, frame: None }));
    }
    seeds
}

fn finding(analyzer: &Analyzer, site: &Callsite, rule: Rule, trace: &Trace) -> Option<Finding> {
    let (flow, source) = (&analyzer.flow, trace.source?);
    let (program, transitions) = (&flow.program, trace.path(source));
    let mut stack = vec![site.point()];
    stack.extend(trace.callers(&transitions));
    // A sink inside a system header is reported at the user's call that leads to it.
    let inlined = std::iter::successors(Some(site.location), |&at| {
        program.locations[at?].inlined_at.map(Some)
    });
    let inlined = inlined.map(|location| Position::within(program, site.caller, location));
    let mut places =
        inlined.chain(stack[1..].iter().flat_map(|&it| Position::of_frames(program, it)));
    let location = places.find(|at| !at.is_in_system_header())?;
    stack.reverse();

    let sink = callee_name(program, site.callee);
    let mut holders = transitions.iter().filter_map(|&id| trace.holder(id));
    let variable = holders.find_map(|it| name_of(program, &flow.memory, it));
    let event = trace.event(source)?;
    let origin = match event.kind {
        TransferKind::Model(callee) => format!("from `{}`", callee_name(program, callee)),
        _ => format!("that `{}` is given", callee_name(program, event.point.function)),
    };
    let role = if rule == Rule::UntrustedCommand { "command" } else { "format" };
    let note = format!("`{sink}` takes it for its {role}");
    Some(Finding {
        rule,
        message: format!("text {origin} may be part of the {role} of `{sink}`"),
        stack: analyzer.resolver().pattern_ending_in(&stack),
        path: path_to(trace, source, (location.clone(), note)),
        location,
        variable: variable.unwrap_or(sink),
        fingerprint: String::new(),
    })
}
