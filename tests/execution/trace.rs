//! What `runtime.c` saw.

use std::collections::{BTreeMap, BTreeSet, HashMap};

/// Sites, from the outermost frame to the innermost.
pub type Stack = Vec<usize>;

#[derive(Default)]
pub struct Trace {
    /// For each pair of a call and a callee, one stack at the callee's entry.
    pub entries: BTreeSet<Stack>,
    /// Stacks that end on a branch edge, or at the first site after one.
    pub branches: BTreeSet<Stack>,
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
    /// Which of the loaded bits the rest is about.
    pub bit_of_load: usize,
    pub writer: Writer,
    /// Outside code had the address, so it may have written the same value again unnoticed.
    pub is_given: bool,
    /// It is a local of another thread, which answers for this stack do not list.
    pub is_foreign: bool,
    /// The load had not run on this stack before.
    pub is_first: bool,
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
    Variable {
        node: usize,
        bit: usize,
    },
    Heap {
        allocation: Stack,
        /// The calls that returned an address in a block from that stack.
        returned_by: Vec<usize>,
    },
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

impl Read {
    pub fn site(&self) -> usize {
        self.stack[self.stack.len() - 1]
    }
}

impl Trace {
    /// Adds the log of one process. If that was killed, its last line may lack its end.
    pub fn add(&mut self, log: &str) {
        let mut process = Process::default();
        let mut reads = Vec::new();
        for line in log.split_inclusive('\n').filter_map(|line| line.strip_suffix('\n')) {
            let (kind, numbers) = line.split_once(' ').unwrap();
            let numbers: Vec<usize> = numbers.split(' ').map(|it| it.parse().unwrap()).collect();
            match (kind, &numbers[..]) {
                ("stack", &[node, below, site]) => drop(process.nodes.insert(node, (below, site))),
                ("result", &[block, call]) => process.results.entry(block).or_default().push(call),
                ("enter", &[node]) => drop(self.entries.insert(process.stack(node))),
                ("branch", &[node]) => drop(self.branches.insert(process.stack(node))),
                ("store", &[site]) => drop(self.stores.insert(site)),
                ("use", &[store, load, 0]) => drop(self.readers.insert(store, load)),
                ("use", &[store, load, _]) => drop(self.doubtful_readers.insert(store, load)),
                ("read", _) => reads.push(numbers),
                _ => panic!("the trace has a malformed line: {line}"),
            }
        }
        // A block may be read before the call that it is named after has returned it.
        self.reads.extend(reads.iter().map(|numbers| process.read(numbers)));
    }
}

/// What the numbers in one log stand for.
#[derive(Default)]
struct Process {
    /// For each stack, the one below it and its innermost site.
    nodes: HashMap<usize, (usize, usize)>,
    /// For each stack that allocates, the calls that returned an address in such a block.
    results: HashMap<usize, Vec<usize>>,
}

impl Process {
    fn stack(&self, mut node: usize) -> Stack {
        let mut sites = Stack::new();
        while node != 0 {
            sites.push(self.nodes[&node].1);
            node = self.nodes[&node].0;
        }
        sites.reverse();
        sites
    }

    fn read(&self, numbers: &[usize]) -> Read {
        let [node, is_heap, object, bit, bit_of_load, writer] = numbers[..6].try_into().unwrap();
        let [is_given, is_foreign, is_first, first, later] = numbers[6..11].try_into().unwrap();
        let [frames_above, value, width, place] = numbers[11..].try_into().unwrap();
        let object = match is_heap {
            0 => Object::Variable { node: object - 1, bit },
            _ => Object::Heap {
                allocation: self.stack(object),
                returned_by: self.results.get(&object).cloned().unwrap_or_default(),
            },
        };
        let between = BTreeSet::from([first, later]).into_iter().filter(|&it| it != 0);
        let start = (bit - bit % 8) as isize - place as isize;
        Read {
            stack: self.stack(node),
            object,
            bit_of_load,
            writer: Writer::from_number(writer),
            is_given: is_given != 0,
            is_foreign: is_foreign != 0,
            is_first: is_first != 0,
            between: between.map(|node| self.stack(node)).collect(),
            frames_above,
            loaded: Loaded { value: value as u64, width, start },
        }
    }
}
