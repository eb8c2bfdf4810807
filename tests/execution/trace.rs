//! What `runtime.c` saw.

use std::collections::{BTreeSet, HashMap};

/// Sites, from the outermost frame to the innermost.
pub type Stack = Vec<usize>;

#[derive(Default)]
pub struct Trace {
    /// For each pair of a call and a callee, one stack at the callee's entry.
    pub entries: BTreeSet<Stack>,
    pub reads: BTreeSet<Read>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Read {
    pub stack: Stack,
    pub object: Object,
    pub writer: Writer,
    /// Outside code had the address, so it may have written the same value again unnoticed.
    pub is_given: bool,
    /// It is a local of another thread, which answers for this stack do not list.
    pub is_foreign: bool,
    /// Stacks from after the write and before the read.
    pub between: Vec<Stack>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Object {
    Variable { node: usize, bit: usize },
    Heap { allocation: Stack },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Writer {
    Unknown,
    Initial,
    Uninitialized,
    Parameter,
    External,
    Store(usize),
}

impl Writer {
    pub const UNINITIALIZED: usize = 2;
    pub const PARAMETER: usize = 3;

    fn from_number(number: usize) -> Self {
        let special =
            [Self::Unknown, Self::Initial, Self::Uninitialized, Self::Parameter, Self::External];
        special.get(number).copied().unwrap_or(Self::Store(number))
    }
}

impl Trace {
    /// Adds the log of one process.
    pub fn add(&mut self, log: &str) {
        let mut nodes: HashMap<usize, (usize, usize)> = HashMap::new();
        for line in log.lines() {
            let (kind, numbers) = line.split_once(' ').unwrap();
            let numbers: Vec<usize> = numbers.split(' ').map(|it| it.parse().unwrap()).collect();
            let stack = |mut node| {
                let mut sites = Stack::new();
                while node != 0 {
                    sites.push(nodes[&node].1);
                    node = nodes[&node].0;
                }
                sites.reverse();
                sites
            };
            match (kind, &numbers[..]) {
                ("stack", &[node, below, site]) => drop(nodes.insert(node, (below, site))),
                ("enter", &[node]) => drop(self.entries.insert(stack(node))),
                (
                    "read",
                    &[node, is_heap, object, bit, writer, is_given, is_foreign, first, later],
                ) => {
                    let object = match is_heap {
                        0 => Object::Variable { node: object - 1, bit },
                        _ => Object::Heap { allocation: stack(object) },
                    };
                    let between = BTreeSet::from([first, later]).into_iter().filter(|&it| it != 0);
                    self.reads.insert(Read {
                        stack: stack(node),
                        object,
                        writer: Writer::from_number(writer),
                        is_given: is_given != 0,
                        is_foreign: is_foreign != 0,
                        between: between.map(stack).collect(),
                    });
                }
                _ => panic!("the trace has a malformed line: {line}"),
            }
        }
    }
}
