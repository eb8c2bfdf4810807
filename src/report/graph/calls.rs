//! Which function calls which, and how.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Focus;
use super::names::function_name;
use super::picture::{Edge, Picture, Shape, Stroke};
use crate::analyses::Flow;
use crate::analyzer::Analyzer;
use crate::memory::CallId;
use crate::program::{FunctionId, Point, Timing, call_at};
use crate::query::Position;

const MAX_LINES_ON_AN_EDGE: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum How {
    Directly,
    ThroughPointer,
    AsCallback,
    AsThread,
}

/// Around the functions in focus, callers and callees are shown up to `depth` calls away.
pub(crate) fn call_graph(analyzer: &Analyzer, focus: &Focus, depth: usize) -> Picture {
    let flow = &analyzer.flow;
    let mut lines: BTreeMap<(FunctionId, FunctionId, How), BTreeSet<u32>> = BTreeMap::new();
    for call in calls(flow, focus, depth) {
        let edge = flow.memory.calls.edges[call];
        let key = (edge.site.function, edge.callee, how(flow, call));
        lines.entry(key).or_default().extend(own_line(flow, edge.site));
    }
    let highlighted: BTreeSet<FunctionId> = match focus {
        Focus::Program => BTreeSet::new(),
        Focus::Functions(functions) => functions.iter().copied().collect(),
        Focus::Stacks(stacks) => stacks.tops.iter().map(|(top, _)| top.function).collect(),
    };
    let ends = lines.keys().flat_map(|&(caller, callee, _)| [caller, callee]);
    let functions: BTreeSet<FunctionId> = ends.chain(highlighted.iter().copied()).collect();
    let header = |function| Position::of(&flow.program, Point { function, instruction: 0.into() });
    let mut functions: Vec<_> = functions.into_iter().map(|id| (header(id), id)).collect();
    functions.sort_by(|(a, one), (b, other)| {
        let key = |at: &'_ Position, id| {
            (id != flow.root, !is_seen(flow, id), at.file.clone(), at.line, id)
        };
        key(a, *one).cmp(&key(b, *other))
    });

    let mut picture =
        Picture { title: "Call graph".to_owned(), is_sideways: true, ..Picture::default() };
    let mut numbers = FxHashMap::default();
    for &(_, function) in &functions {
        let shape = match is_seen(flow, function) {
            true if highlighted.contains(&function) => Shape::Highlighted,
            true => Shape::Code,
            false => Shape::Outside,
        };
        numbers.insert(function, picture.add(vec![function_name(analyzer, function)], shape, None));
    }
    for (from, (at, caller)) in functions.iter().enumerate() {
        let own = lines.range((*caller, FunctionId::new(0), How::Directly)..);
        let mut own: Vec<_> = own.take_while(|((function, ..), _)| function == caller).collect();
        own.sort_by_key(|(_, lines)| lines.first());
        if !own.is_empty() {
            let place = if at.file.is_empty() {
                String::new()
            } else {
                format!("  {}:{}", at.file, at.line)
            };
            picture.text.push(format!("{}{place}", picture.nodes[from].label[0]));
        }
        for (&(_, callee, how), lines) in own {
            let (stroke, words) = match how {
                How::Directly => (Stroke::Solid, ""),
                How::ThroughPointer => (Stroke::Dashed, "through a pointer"),
                How::AsCallback => (Stroke::Dotted, "as a callback"),
                How::AsThread => (Stroke::Bold, "as a thread or handler"),
            };
            let to = numbers[&callee];
            let parts = [
                format!("  -> {}", picture.nodes[to].label[0]),
                words.to_owned(),
                listed(lines, usize::MAX),
            ];
            picture.text.push(without_blanks(parts).join("  "));
            // A dashed line says enough, and there may be hundreds.
            let words = if how == How::ThroughPointer { "" } else { words };
            let label = without_blanks([listed(lines, MAX_LINES_ON_AN_EDGE), words.to_owned()]);
            picture.edges.push(Edge { from, to, label, stroke });
        }
    }
    picture
}

fn calls(flow: &Flow, focus: &Focus, depth: usize) -> BTreeSet<CallId> {
    let graph = &flow.memory.calls;
    let happens = |&call: &CallId| flow.happens(call);
    let mut calls: BTreeSet<CallId> = match focus {
        Focus::Program => graph.edges.indices().filter(happens).collect(),
        Focus::Stacks(stacks) => stacks.links.iter().map(|link| link.call).collect(),
        Focus::Functions(functions) => {
            let callers = |function| {
                flow.calls_of(function).map(|it| (it, graph.edges[it].site.function)).collect()
            };
            let callees = |function| {
                graph
                    .calls_in(function)
                    .filter(happens)
                    .map(|it| (it, graph.edges[it].callee))
                    .collect()
            };
            let mut calls = within(functions, depth, callers, flow);
            calls.extend(within(functions, depth, callees, flow));
            calls
        }
    };
    // What synthetic functions do among themselves matters only if it leads back into the program.
    let mut leads_back = FixedBitSet::with_capacity(flow.program.functions.len());
    let mut stack: Vec<_> =
        graph.functions.iter().copied().filter(|&it| is_seen(flow, it)).collect();
    while let Some(function) = stack.pop() {
        if !leads_back.put(function.index()) {
            stack.extend(flow.calls_of(function).map(|call| graph.edges[call].site.function));
        }
    }
    calls.retain(|&call| {
        let edge = graph.edges[call];
        is_seen(flow, edge.site.function) || leads_back.contains(edge.callee.index())
    });
    calls
}

/// The calls up to `depth` steps from these functions. A step into a dispatcher is free.
fn within(
    functions: &[FunctionId],
    depth: usize,
    neighbours: impl Fn(FunctionId) -> Vec<(CallId, FunctionId)>,
    flow: &Flow,
) -> BTreeSet<CallId> {
    let (mut calls, mut seen, mut ring) = (BTreeSet::new(), BTreeSet::new(), functions.to_vec());
    for _ in 0..depth.min(flow.program.functions.len()) {
        let mut next = Vec::new();
        while let Some(function) = ring.pop() {
            for (call, other) in
                if seen.insert(function) { neighbours(function) } else { Vec::new() }
            {
                calls.insert(call);
                let is_free = flow.memory.calls.dispatchers.contains(&other.index());
                if is_free { &mut ring } else { &mut next }.push(other);
            }
        }
        ring = next;
    }
    calls
}

fn how(flow: &Flow, call: CallId) -> How {
    let edge = flow.memory.calls.edges[call];
    let named = flow.program.function_named_by(call_at(&flow.program, edge.site).callee);
    match edge.timing {
        Timing::Detached => How::AsThread,
        Timing::Repeated if is_seen(flow, edge.callee) => How::AsCallback,
        _ if named.is_some() => How::Directly,
        _ => How::ThroughPointer,
    }
}

/// The line of the call in the caller's own source, also if it is in inlined code.
fn own_line(flow: &Flow, site: Point) -> Option<u32> {
    let locations = &flow.program.locations;
    let location = flow.program.functions[site.function].instructions[site.instruction].location;
    std::iter::successors(location, |&it| locations[it].inlined_at)
        .last()
        .map(|it| locations[it].line)
}

fn is_seen(flow: &Flow, function: FunctionId) -> bool {
    flow.program.functions[function].routine.is_some()
}

fn listed(lines: &BTreeSet<u32>, limit: usize) -> String {
    let shown: Vec<String> = lines.iter().take(limit).map(u32::to_string).collect();
    match lines.len() {
        0 => String::new(),
        1 => format!("line {}", shown[0]),
        count if count > limit => format!("lines {} and {} more", shown.join(", "), count - limit),
        _ => format!("lines {}", shown.join(", ")),
    }
}

fn without_blanks<const N: usize>(parts: [String; N]) -> Vec<String> {
    parts.into_iter().filter(|part| !part.is_empty()).collect()
}
