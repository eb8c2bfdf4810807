//! Draws the pushdown rules as a flow graph per function, and as a text file for `pdsan solve`.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Focus;
use super::picture::{Edge, Picture, Shape, Stroke};
use super::symbol_names::{Symbols, control_name, function_name};
use crate::analyses::{Exit, Flow, NodeId};
use crate::analyzer::Analyzer;
use crate::program::FunctionId;
use crate::pushdown::{Control, Rule, RuleId, Symbol};
use crate::text::Sources;

const MAX_CODE_WIDTH: usize = 44;
const MAX_CODE_LINES: usize = 4;

struct Drawing<'a> {
    flow: &'a Flow,
    symbols: Symbols<'a>,
    sources: &'a Sources,
    picture: Picture,
    groups: FxHashMap<FunctionId, usize>,
    nodes: FxHashMap<Symbol, usize>,
    pops: FxHashMap<(FunctionId, Control), usize>,
}

/// Draws the reachable rules of the functions that `focus` selects.
pub(crate) fn rules(analyzer: &Analyzer, focus: &Focus, sources: &Sources) -> Picture {
    let (flow, graph) = (&analyzer.flow, &analyzer.flow.graph);
    let functions = focus.functions(flow);
    let mut rules: BTreeMap<FunctionId, Vec<RuleId>> = BTreeMap::new();
    for (rule, _) in graph.system.rules() {
        let (control, top) = graph.system.rule(rule).from;
        let function = graph.function_of(top);
        if functions.contains(function.index())
            && flow.post_star.transitions(control.into(), top).next().is_some()
        {
            rules.entry(function).or_default().push(rule);
        }
    }
    let mut drawing = Drawing {
        flow,
        symbols: Symbols::new(flow),
        sources,
        picture: Picture {
            title: "Pushdown rules".to_owned(),
            groups: rules.keys().map(|&function| function_name(analyzer, function)).collect(),
            text: vec!["algebra boolean".to_owned()],
            ..Picture::default()
        },
        groups: rules.keys().copied().zip(0..).collect(),
        nodes: FxHashMap::default(),
        pops: FxHashMap::default(),
    };
    for (group, mut rules) in rules.into_values().enumerate() {
        rules.sort_by_key(|&rule| graph.system.rule(rule).from.1);
        let lines: Vec<String> = rules.iter().map(|&rule| drawing.rule_text(rule)).collect();
        let width = lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
        drawing
            .picture
            .text
            .extend([String::new(), format!("# {}", drawing.picture.groups[group])]);
        for (rule, line) in rules.into_iter().zip(lines) {
            let place = drawing.symbols.lines(graph.head(rule).1);
            let line = if place.is_empty() { line } else { format!("{line:width$}  # {place}") };
            drawing.picture.text.push(line);
            drawing.draw(rule);
        }
    }
    let edges = &mut drawing.picture.edges;
    edges.sort_by_key(|edge| (edge.from, edge.to, edge.stroke));
    edges.dedup_by(|a, b| (a.from, a.to, &a.label) == (b.from, b.to, &b.label));
    drawing.picture
}

impl Drawing<'_> {
    fn rule_text(&self, rule: RuleId) -> String {
        let graph = &self.flow.graph;
        let Rule { from: (from, top), to, word, .. } = graph.system.rule(rule);
        let word: Vec<_> = word.iter().map(|&symbol| self.symbols.of(symbol)).collect();
        let word = if word.is_empty() { String::new() } else { format!(", {}", word.join(" ")) };
        format!(
            "<{}, {}> -> <{}{word}>",
            control_name(from),
            self.symbols.of(top),
            control_name(to)
        )
    }

    fn draw(&mut self, rule: RuleId) {
        let graph = &self.flow.graph;
        let Rule { from: (exit, top), to, word, .. } = graph.system.rule(rule);
        let stroke_of =
            |control| if Exit::of(control) == Exit::Return { Stroke::Solid } else { Stroke::Red };
        let from = self.node(top);
        let edge = |picture: &mut Picture, to: usize, words: &str, stroke: Stroke| {
            let (label, stroke) = match exit == Exit::Return.control() {
                true => (words.to_owned(), stroke),
                false => (format!(" on {}", control_name(exit)), stroke_of(exit)),
            };
            picture.edges.push(Edge { from, to, label: vec![label], stroke });
        };
        match (word, word.last().copied()) {
            (&[entry, _], Some(waiting)) => {
                let (entry, waiting) = (self.node(entry), self.node(waiting));
                edge(&mut self.picture, entry, " push", Stroke::Bold);
                edge(&mut self.picture, waiting, " then", Stroke::Dashed);
            }
            (_, Some(next)) => {
                let next = self.node(next);
                edge(&mut self.picture, next, "", Stroke::Solid);
            }
            (_, None) => {
                let function = graph.function_of(top);
                let pop = *self.pops.entry((function, to)).or_insert_with(|| {
                    let label = vec![format!("pop to {}", control_name(to))];
                    self.picture.add(label, Shape::State, self.groups.get(&function).copied())
                });
                edge(&mut self.picture, pop, "", stroke_of(to));
            }
        }
    }

    fn node(&mut self, symbol: Symbol) -> usize {
        if let Some(&number) = self.nodes.get(&symbol) {
            return number;
        }
        let node = self.flow.graph.node_of(symbol);
        let function = self.flow.graph.nodes[node].function;
        let group = self.groups.get(&function).copied().filter(|_| node > NodeId::END);
        let mut label = vec![self.symbols.of(symbol)];
        label.extend(group.map(|_| self.code(node)).unwrap_or_default());
        let shape = if group.is_some() { Shape::Code } else { Shape::Outside };
        let number = self.picture.add(label, shape, group);
        self.nodes.insert(symbol, number);
        number
    }

    /// The node's last few lines of source.
    fn code(&self, node: NodeId) -> Vec<String> {
        let Some([first, last]) = self.symbols.extent(node) else { return Vec::new() };
        let source = last.source(self.sources);
        let skipped = ((last.line - first.line) as usize + 1).saturating_sub(MAX_CODE_LINES);
        let lines = (first.line..=last.line).skip(skipped).map(|number| {
            let code = source.line(number).unwrap_or_default().trim();
            let more = if code.chars().count() > MAX_CODE_WIDTH { "..." } else { "" };
            format!("{number}  {code:.MAX_CODE_WIDTH$}{more}")
        });
        (skipped > 0).then(|| format!("{}  ...", first.line)).into_iter().chain(lines).collect()
    }
}
