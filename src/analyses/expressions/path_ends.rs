//! The pre* automaton for very busy expressions. An expression is very busy if every path computes
//! it before the path ends, so this pre* starts from the ends of paths, not every configuration.

use crate::analyses::flow::{Exit, Flow, Graph};
use crate::graph::{Adjacency, components};
use crate::pushdown::{Automaton, Control, Saturated, Symbol, pre_star};

/// pre* of the configurations in which the program ends or an infinite loop starts an iteration.
///
/// Without the infinite loops, a path that never ends would count as computing every expression.
pub(super) fn paths_to_endings(flow: &Flow) -> Saturated {
    let system = &flow.graph.system;
    let mut endings = Automaton::new(system);
    let ended = endings.add_state();
    endings.add_any_transition(ended, ended);
    endings.accept(ended);
    for control in (0..system.control_count()).map(Control::new) {
        endings.add_transition(control.into(), Graph::end(), ended);
    }
    let finite = pre_star(system, &endings);
    let heads = endless_loops(flow, &finite);
    if heads.is_empty() {
        return finite;
    }
    drop(finite);
    heads.iter().for_each(|&head| endings.add_transition(Exit::Return.state(), head, ended));
    pre_star(system, &endings)
}

/// At least one node on each cycle of the loops that cannot be left, whether by returning, by
/// ending the program or by entering another infinite loop.
fn endless_loops(flow: &Flow, finite: &Saturated) -> Vec<Symbol> {
    let running = Exit::Return.control();
    let is_stuck = |node: u32| {
        let node = Symbol::new(node as usize);
        let mut ends = finite.transitions(running.into(), node);
        flow.reaches_symbol(node)
            && ends.all(|(_, end)| end.control().is_some_and(|it| Exit::of(it) != Exit::Return))
    };
    let mut edges = Vec::new();
    for (_, rule) in
        flow.graph.system.rules().filter(|(_, rule)| Exit::of(rule.from.0) == Exit::Return)
    {
        let from = rule.from.1.index() as u32;
        if is_stuck(from) {
            let next = rule.word.iter().map(|symbol| symbol.index() as u32);
            edges.extend(next.filter(|&to| is_stuck(to)).map(|to| (from, to)));
        }
    }
    if edges.is_empty() {
        return Vec::new();
    }
    let component = components(&Adjacency::new(flow.graph.symbols.len(), edges.iter().copied()));
    let component = |node: u32| component[node as usize] as usize;
    let mut has_exit = vec![false; flow.graph.symbols.len()];
    for &(from, to) in &edges {
        has_exit[component(from)] |= component(from) != component(to);
    }
    // Every cycle has an edge with `to <= from`, so the targets of such edges cover all cycles.
    edges.retain(|&(from, to)| to <= from && !has_exit[component(from)]);
    let mut heads: Vec<Symbol> =
        edges.into_iter().map(|(_, to)| Symbol::new(to as usize)).collect();
    heads.sort_unstable();
    heads.dedup();
    heads
}
