//! Draws the call graph. Each edge shows how the call is made and on which lines.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Focus;
use super::picture::{Edge, Picture, Shape, Stroke};
use super::symbol_names::function_name;
use crate::analyses::Flow;
use crate::analyzer::Analyzer;
use crate::graph::{ShortestPaths, reachable};
use crate::memory::CallId;
use crate::program::{FunctionId, Point, Timing, call_at};
use crate::query::Position;
use crate::text::with_more;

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
        let edge = flow.call(call);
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
    let header = |function| Position::of(&flow.program, Point::new(function, 0.into()));
    let mut functions: Vec<_> = functions.into_iter().map(|id| (header(id), id)).collect();
    functions.sort_by(|(a, one), (b, other)| {
        let key = |at: &'_ Position, id| {
            (id != flow.root, !is_from_input(flow, id), at.file.clone(), at.line, id)
        };
        key(a, *one).cmp(&key(b, *other))
    });

    let mut picture =
        Picture { title: "Call graph".to_owned(), is_sideways: true, ..Picture::default() };
    let mut numbers = FxHashMap::default();
    for &(_, function) in &functions {
        let shape = match is_from_input(flow, function) {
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
            // Calls through pointers are dashed and need no label. There may be hundreds of them.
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
    // Keep a call made by a generated function (such as the stand-in for a library function) only
    // if the call leads back to a function of the analysed program.
    let visible = graph.functions.iter().copied().filter(|&it| is_from_input(flow, it));
    let callers = |function| flow.calls_of(function).map(|call| graph.edges[call].site.function);
    let leads_back: FxHashSet<_> = reachable(visible, callers).collect();
    calls.retain(|&call| {
        let edge = graph.edges[call];
        is_from_input(flow, edge.site.function) || leads_back.contains(&edge.callee)
    });
    calls
}

/// The calls up to `depth` steps from these functions. An indirect call goes through a generated
/// dispatcher function, and the step into the dispatcher does not count.
fn within(
    functions: &[FunctionId],
    depth: usize,
    neighbours: impl Fn(FunctionId) -> Vec<(CallId, FunctionId)>,
    flow: &Flow,
) -> BTreeSet<CallId> {
    let mut calls = BTreeSet::new();
    let mut search = ShortestPaths::cheapest_first(functions.iter().map(|&function| (function, 0)));
    while let Some(function) = search.pop()
        && let Some(steps) = search.cost(&function).filter(|&steps| steps < depth)
    {
        for (call, other) in neighbours(function) {
            calls.insert(call);
            let is_free = flow.memory.calls.dispatchers.contains(&other.index());
            search.push_at_cost((), other, steps + usize::from(!is_free));
        }
    }
    calls
}

fn how(flow: &Flow, call: CallId) -> How {
    let edge = flow.call(call);
    let named = flow.program.function_named_by(call_at(&flow.program, edge.site).callee);
    match edge.timing {
        Timing::Detached => How::AsThread,
        Timing::Repeated if is_from_input(flow, edge.callee) => How::AsCallback,
        _ if named.is_some() => How::Directly,
        _ => How::ThroughPointer,
    }
}

/// The call's line in the calling function. If the call is in inlined code, this is the line of the
/// outermost call that was inlined.
fn own_line(flow: &Flow, site: Point) -> Option<u32> {
    let locations = &flow.program.locations;
    let location = flow.program.instruction(site).location;
    std::iter::successors(location, |&it| locations[it].inlined_at)
        .last()
        .map(|it| locations[it].line)
}

fn is_from_input(flow: &Flow, function: FunctionId) -> bool {
    !flow.program.is_synthetic(function)
}

fn listed(lines: &BTreeSet<u32>, limit: usize) -> String {
    let shown = with_more(lines.iter().take(limit), lines.len().saturating_sub(limit));
    match lines.len() {
        0 => String::new(),
        1 => format!("line {shown}"),
        _ => format!("lines {shown}"),
    }
}

fn without_blanks<const N: usize>(parts: [String; N]) -> Vec<String> {
    parts.into_iter().filter(|part| !part.is_empty()).collect()
}
