//! A graph with all its words chosen, and its two formats.

use std::io::{self, Write};

use crate::report::printable;

#[derive(Default)]
pub(crate) struct Picture {
    pub(super) title: String,
    /// Edges run from left to right, and not downwards.
    pub(super) is_sideways: bool,
    /// The titles of the boxes around groups of nodes.
    pub(super) groups: Vec<String>,
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<Edge>,
    /// The same as lines of text.
    pub(super) text: Vec<String>,
}

pub(super) struct Node {
    pub label: Vec<String>,
    pub shape: Shape,
    pub group: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Code,
    /// Code that was asked about.
    Highlighted,
    /// What is not in the input, or not in focus.
    Outside,
    State,
    AcceptingState,
}

pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
    pub stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stroke {
    Solid,
    Dashed,
    Dotted,
    Bold,
    Red,
}

impl Picture {
    pub(crate) fn size(&self) -> usize {
        self.edges.len() + self.nodes.iter().map(|node| node.label.len()).sum::<usize>()
    }

    pub(super) fn add(&mut self, label: Vec<String>, shape: Shape, group: Option<usize>) -> usize {
        self.nodes.push(Node { label, shape, group });
        self.nodes.len() - 1
    }

    pub(crate) fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        self.text.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))
    }

    /// Nodes go by number, so the input's words appear in quoted labels only.
    pub(crate) fn write_dot(&self, out: &mut dyn Write) -> io::Result<()> {
        let direction = if self.is_sideways { "LR" } else { "TB" };
        let title = label(std::slice::from_ref(&self.title));
        writeln!(out, "digraph pdsan {{")?;
        writeln!(out, "  graph [label={title} labelloc=t rankdir={direction} fontname=Helvetica]")?;
        writeln!(out, "  node [fontname=Helvetica fontsize=11 shape=box height=0.3]")?;
        writeln!(out, "  edge [fontname=Helvetica fontsize=10]")?;
        let mut members = vec![Vec::new(); self.groups.len()];
        for (number, node) in self.nodes.iter().enumerate() {
            let shape = match node.shape {
                Shape::Code => "",
                Shape::Highlighted => " style=filled fillcolor=lightgoldenrod1",
                Shape::Outside => " style=\"rounded,filled\" color=gray60 fillcolor=gray92",
                Shape::State => " shape=ellipse",
                Shape::AcceptingState => " shape=ellipse peripheries=2",
            };
            writeln!(out, "  n{number} [label={}{shape}]", label(&node.label))?;
            node.group.into_iter().for_each(|group| members[group].push(format!("n{number}")));
        }
        for (number, (title, members)) in self.groups.iter().zip(members).enumerate() {
            let (title, members) = (label(std::slice::from_ref(title)), members.join(" "));
            writeln!(out, "  subgraph cluster{number} {{ label={title} color=gray60 {members} }}")?;
        }
        for Edge { from, to, label: lines, stroke } in &self.edges {
            let stroke = match stroke {
                Stroke::Solid => "",
                Stroke::Dashed => " style=dashed",
                Stroke::Dotted => " style=dotted",
                Stroke::Bold => " style=bold",
                Stroke::Red => " color=firebrick fontcolor=firebrick",
            };
            writeln!(out, "  n{from} -> n{to} [label={}{stroke}]", label(lines))?;
        }
        writeln!(out, "}}")
    }
}

/// A quoted string that Graphviz shows as it is: one line centred, several flush left.
fn label(lines: &[String]) -> String {
    // Graphviz refuses a long run of characters that has no escape in it.
    const MAX_CHARACTERS: usize = 200;
    let mut rows = Vec::new();
    for line in lines {
        let characters: Vec<char> = printable(line).replace('\t', " ").chars().collect();
        rows.extend(characters.chunks(MAX_CHARACTERS).map(String::from_iter));
    }
    let end = if rows.len() > 1 { "\\l" } else { "" };
    let escaped =
        |row: &String| row.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;") + end;
    format!("\"{}\"", rows.iter().map(escaped).collect::<String>())
}
