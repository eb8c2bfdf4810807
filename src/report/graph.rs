//! Writes the picture of `pdsan graph` as Graphviz's DOT or as plain text.

use std::io::{self, Write};

use super::printable;
use crate::outline::graph::{Edge, Picture, Shape, Stroke};

pub(crate) fn write_text(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    picture.text.iter().try_for_each(|line| writeln!(out, "{}", printable(line)))
}

/// Nodes are named by number, so that text from the input appears in quoted labels only.
pub(crate) fn write_dot(out: &mut dyn Write, picture: &Picture) -> io::Result<()> {
    let direction = if picture.is_sideways { "LR" } else { "TB" };
    let title = label(std::slice::from_ref(&picture.title));
    writeln!(out, "digraph pdsan {{")?;
    writeln!(out, "  graph [label={title} labelloc=t rankdir={direction} fontname=Helvetica]")?;
    writeln!(out, "  node [fontname=Helvetica fontsize=11 shape=box height=0.3]")?;
    writeln!(out, "  edge [fontname=Helvetica fontsize=10]")?;
    let mut members = vec![Vec::new(); picture.groups.len()];
    for (number, node) in picture.nodes.iter().enumerate() {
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
    for (number, (title, members)) in picture.groups.iter().zip(members).enumerate() {
        let (title, members) = (label(std::slice::from_ref(title)), members.join(" "));
        writeln!(out, "  subgraph cluster{number} {{ label={title} color=gray60 {members} }}")?;
    }
    for Edge { from, to, label: lines, stroke } in &picture.edges {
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

/// Quotes and escapes a label. Graphviz centres a single line, and left-aligns several.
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
