//! A graph that is ready to be written: labelled nodes and edges, with no reference to the program.

#[derive(Default)]
pub(crate) struct Picture {
    pub title: String,
    /// Edges run from left to right, and not downwards.
    pub is_sideways: bool,
    /// The titles of the boxes around groups of nodes.
    pub groups: Vec<String>,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The same graph as lines of plain text, for `--format text`.
    pub text: Vec<String>,
}

pub(crate) struct Node {
    pub label: Vec<String>,
    pub shape: Shape,
    pub group: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Code,
    /// Code that the user selected on the command line.
    Highlighted,
    /// Code that is not in the input, or outside the part being drawn.
    Outside,
    State,
    AcceptingState,
}

pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: Vec<String>,
    pub stroke: Stroke,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stroke {
    Solid,
    Dashed,
    Dotted,
    Bold,
    Red,
}

impl Picture {
    /// The number of edges plus lines of node labels, as an estimate of the layout time.
    pub(crate) fn size(&self) -> usize {
        self.edges.len() + self.nodes.iter().map(|node| node.label.len()).sum::<usize>()
    }

    pub(super) fn add(&mut self, label: Vec<String>, shape: Shape, group: Option<usize>) -> usize {
        self.nodes.push(Node { label, shape, group });
        self.nodes.len() - 1
    }
}
