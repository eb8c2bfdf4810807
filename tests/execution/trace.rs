//! What `runtime.c` saw.

use std::collections::{BTreeMap, BTreeSet, HashMap};

/// Sites, from the outermost frame to the innermost.
pub type Stack = Vec<usize>;

#[derive(Default)]
pub struct Trace {
    /// For each pair of a call and a callee, one stack at the callee's entry.
    pub entries: BTreeSet<Stack>,
    /// A sample of the reads.
    pub reads: BTreeSet<Read>,
    /// Every store that ran.
    pub stores: BTreeSet<usize>,
    /// For every store whose value was read, one load that did so.
    pub readers: BTreeMap<usize, usize>,
    /// The same where outside code had the address, and may have written the same value again.
    pub doubtful_readers: BTreeMap<usize, usize>,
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
    /// For a local, how many frames of the stack lie above its own.
    pub frames_above: usize,
    pub loaded: Loaded,
}

/// Some of the bits that a load got.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Loaded {
    pub value: u64,
    pub width: usize,
    /// Where they start in the variable.
    pub start: isize,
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
                ("store", &[site]) => drop(self.stores.insert(site)),
                ("use", &[store, load, 0]) => drop(self.readers.insert(store, load)),
                ("use", &[store, load, _]) => drop(self.doubtful_readers.insert(store, load)),
                (
                    "read",
                    &[node, is_heap, object, bit, writer, ref rest @ .., value, width, place],
                ) => {
                    let [is_given, is_foreign, first, later, frames_above] =
                        rest.try_into().unwrap();
                    let start = (bit - bit % 8) as isize - place as isize;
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
                        frames_above,
                        loaded: Loaded { value: value as u64, width, start },
                    });
                }
                _ => panic!("the trace has a malformed line: {line}"),
            }
        }
    }
}
