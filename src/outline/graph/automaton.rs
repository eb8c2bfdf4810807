//! Draws an analysis's saturated pre* or post* automaton, with the weight of each transition.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Focus;
use super::picture::{Edge, Picture, Shape, Stroke};
use super::symbol_names::{Symbols, control_name};
use super::weight_text::weight_text;
use crate::analyses::{Exit, Flow, Graph};
use crate::analyzer::{Analyzer, Kind, Results};
use crate::conditions::InstanceId;
use crate::outline::RowBuilder;
use crate::program::FunctionId;
use crate::pushdown::{Direction, Label, State, Symbol, Transition, TransitionId};

/// Draws only the transitions whose stack symbols belong to the functions or stacks in `focus`.
pub(crate) fn automaton(
    analyzer: &Analyzer,
    (kind, results): (Kind, &Results),
    focus: &Focus,
    shows_all: bool,
) -> Picture {
    let (flow, automaton) = (&analyzer.flow, results.automaton());
    let (symbols, functions) = (Symbols::new(flow), focus.functions(flow));
    let is_forward = automaton.direction() == Direction::Post;
    let entered = flow.graph.instances.indices().filter(|_| is_forward).filter_map(|instance| {
        Some((automaton.entered(Exit::Return.control(), flow.graph.entry(instance))?, instance))
    });
    let entered: FxHashMap<State, InstanceId> = entered.collect();
    let on_stacks = on_stacks(flow, focus);
    let can_occur = |from: State, node: Symbol| {
        is_forward
            || from.control().is_some() && flow.post_star.transitions(from, node).next().is_some()
    };
    // The function and stack symbol of a transition, or `None` if it is not to be drawn.
    let subject = |Transition { from, label, to, .. }: Transition| match label {
        Label::Symbol(node) => {
            let function = flow.graph.function_of(node);
            let is_shown = match &on_stacks {
                None => functions.contains(function.index()) && can_occur(from, node),
                Some(stacks) if from == Exit::Return.state() && stacks.tops.contains(&node) => true,
                Some(stacks) if is_forward => stacks.calls.contains(&(node, *entered.get(&from)?)),
                Some(stacks) => stacks.waiting.contains(&node),
            };
            is_shown.then_some((function, Some(node)))
        }
        Label::Epsilon if on_stacks.is_none() => {
            let function = flow.graph.instances[*entered.get(&to)?].function;
            functions.contains(function.index()).then_some((function, None))
        }
        Label::Epsilon | Label::Any => None,
    };
    let ids = (0..automaton.transition_count()).map(TransitionId::new);
    let mut shown: Vec<_> =
        ids.filter_map(|id| Some((subject(automaton.transition(id))?, id))).collect();
    shown.sort_by_key(|&((function, node), id)| {
        let Transition { from, to, .. } = automaton.transition(id);
        (function, node.is_none(), node, from, to)
    });

    let saturation = if is_forward { "post*" } else { "pre*" };
    let title = format!("{}: the {saturation} automaton", kind.info().title);
    let mut picture =
        Picture { text: vec![title.clone()], title, is_sideways: true, ..Picture::default() };
    let state_name = |state: State| match (state.control(), entered.get(&state)) {
        (Some(control), _) => control_name(control),
        (None, Some(&instance)) => format!("in_{}", symbols.of_instance(instance)),
        (None, None) if is_forward => "bottom".to_owned(),
        (None, None) => "rest".to_owned(),
    };
    let row_builder = RowBuilder::new(&analyzer.flow, false);
    let mut labels: BTreeMap<(State, State, FunctionId), Vec<String>> = BTreeMap::new();
    for same_function in shown.chunk_by(|a, b| a.0.0 == b.0.0) {
        let rows = same_function.iter().map(|&((function, node), id)| {
            let Transition { from, to, .. } = automaton.transition(id);
            let symbol = node.map_or("ε".to_owned(), |node| symbols.of(node));
            let place =
                node.map(|node| symbols.lines(flow.graph.node_of(node))).unwrap_or_default();
            // The end-of-program symbol is the root function's, but `exit` puts it in any frame.
            let frame = entered.get(&to).map_or(function, |&it| flow.graph.instances[it].function);
            let weight = weight_text(analyzer, (results, &row_builder), id, frame, shows_all);
            let heading =
                if place.is_empty() { symbol.clone() } else { format!("{symbol} ({place})") };
            labels.entry((from, to, function)).or_default().extend(folded(&heading, &weight));
            [format!("{} -{symbol}-> {}", state_name(from), state_name(to)), place, weight]
        });
        let rows: Vec<[String; 3]> = rows.collect();
        let [arrows, places] = [0, 1]
            .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
        picture.text.push(String::new());
        picture.text.extend(
            rows.iter().map(|[arrow, place, weight]| {
                format!("{arrow:arrows$}  {place:places$}  {weight}")
            }),
        );
    }
    let mut numbers = FxHashMap::default();
    for ((from, to, _), label) in labels {
        let [from, to] = [from, to].map(|state| {
            let shape =
                if automaton.is_accepting(state) { Shape::AcceptingState } else { Shape::State };
            *numbers
                .entry(state)
                .or_insert_with(|| picture.add(vec![state_name(state)], shape, None))
        });
        // Graphviz overlaps the labels of loops and parallel edges, so each label gets a box.
        let symbols = picture.add(label, Shape::Code, None);
        let edge = |from, to| Edge { from, to, label: Vec::new(), stroke: Stroke::Solid };
        picture.edges.extend([edge(from, symbols), edge(symbols, to)]);
    }
    picture
}

/// Wraps a stack symbol and its weight into lines, breaking after commas and semicolons.
fn folded(heading: &str, weight: &str) -> Vec<String> {
    const WIDTH: usize = 60;
    let (mut lines, mut line) = (Vec::new(), format!("{heading}:  "));
    for (number, piece) in weight.split_inclusive([',', ';']).enumerate() {
        if number > 0 && line.chars().count() + piece.chars().count() > WIDTH {
            lines.push(std::mem::replace(&mut line, "     ".to_owned()));
        }
        line += piece;
    }
    lines.push(line);
    lines
}

/// The stack symbols that occur in the selected call stacks.
struct OnStacks {
    tops: FxHashSet<Symbol>,
    /// The return addresses, which are the symbols below the top of a stack.
    waiting: FxHashSet<Symbol>,
    /// Each return address, paired with its call's callee (one specialised copy of a function).
    calls: FxHashSet<(Symbol, InstanceId)>,
}

fn on_stacks(flow: &Flow, focus: &Focus) -> Option<OnStacks> {
    let Focus::Stacks(stacks) = focus else { return None };
    let calls = stacks.links.iter().flat_map(|link| {
        let callee = flow.graph.invocations[link.invocation].callee;
        flow.graph.waiting(link.invocation).into_iter().map(move |symbol| (symbol, callee))
    });
    let calls: FxHashSet<_> = calls.chain([(Graph::end(), flow.root_instance())]).collect();
    let tops = stacks.tops.iter().filter_map(|&(top, frame)| {
        Some(flow.copies(stacks.frames[frame as usize].instance, flow.graph.node_at(top)?))
    });
    Some(OnStacks {
        tops: tops.flatten().collect(),
        waiting: calls.iter().map(|&(node, _)| node).collect(),
        calls,
    })
}
