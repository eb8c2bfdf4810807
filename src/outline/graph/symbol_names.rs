//! The names of functions, stack symbols and control locations in the output of `pdsan graph`.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::{Exit, Flow, NodeId};
use crate::analyzer::Analyzer;
use crate::conditions::InstanceId;
use crate::program::{FunctionId, Point};
use crate::pushdown::{Control, Symbol};
use crate::query::Position;
use crate::text::path_components;

/// Gives each stack symbol a name, such as `parse.3`, that `pdsan solve` accepts as input.
pub(super) struct Symbols<'a> {
    flow: &'a Flow,
    stems: IndexVec<FunctionId, String>,
    ordinals: Vec<u32>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(flow: &'a Flow) -> Self {
        let Flow { program, memory, graph, root, .. } = flow;
        let mut stems: IndexVec<FunctionId, _> = index_vec![String::new(); program.functions.len()];
        let mut uses = FxHashMap::<String, u32>::default();
        for &id in &memory.calls.functions {
            let function = &program.functions[id];
            let name = match function.routine {
                Some(routine) => &program.routines[routine].name,
                None if id == *root => "program",
                None => &function.symbol,
            };
            let words = name.split(|c: char| !c.is_alphanumeric() && c != '_');
            let stem = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
            let count = uses.entry(stem.clone()).and_modify(|count| *count += 1).or_insert(1);
            stems[id] = if *count == 1 { stem } else { format!("{stem}-{count}") };
        }
        let mut counts: IndexVec<FunctionId, u32> = index_vec![0; program.functions.len()];
        let ordinals = graph.symbols.iter().map(|symbol| {
            let count = &mut counts[graph.nodes[symbol.node].function];
            std::mem::replace(count, *count + u32::from(symbol.node > NodeId::END))
        });
        Self { flow, stems, ordinals: ordinals.collect() }
    }

    /// Names an instance, which is one specialised copy of a function. The first copy is `parse`;
    /// each other copy is named after the stack symbol of its entry, such as `parse.3`.
    pub(super) fn of_instance(&self, instance: InstanceId) -> String {
        let (function, entry) =
            (self.flow.graph.instances[instance].function, self.flow.graph.entry(instance));
        if self.ordinals[entry.index()] == 0 {
            self.stems[function].clone()
        } else {
            self.of(entry)
        }
    }

    pub(super) fn of(&self, symbol: Symbol) -> String {
        let node = self.flow.graph.node_of(symbol);
        match node {
            NodeId::START => "start".to_owned(),
            NodeId::END => "end".to_owned(),
            _ => format!(
                "{}.{}",
                self.stems[self.flow.graph.nodes[node].function],
                self.ordinals[symbol.index()]
            ),
        }
    }

    /// The first and last source position of a control-flow node, ignoring inlined code.
    pub(super) fn extent(&self, node: NodeId) -> Option<[Position; 2]> {
        let (program, node) = (&self.flow.program, &self.flow.graph.nodes[node]);
        let code = &program.functions[node.function].instructions;
        let located =
            (node.instructions.start.index()..node.instructions.end.index()).filter_map(|at| {
                let location = program.locations[code[at].location?];
                location.inlined_at.is_none().then_some((location.line, at))
            });
        let ends = [located.clone().min()?, located.max()?];
        Some(ends.map(|(_, at)| Position::of(program, Point::new(node.function, at.into()))))
    }

    /// The node's line range, as in `parse.c:12-14`. Empty if it has no source position.
    pub(super) fn lines(&self, node: NodeId) -> String {
        let Some([first, last]) = self.extent(node) else { return String::new() };
        let file = path_components(&first.file).pop().unwrap_or_default();
        match last.line - first.line {
            0 => format!("{file}:{}", first.line),
            _ => format!("{file}:{}-{}", first.line, last.line),
        }
    }
}

/// A function's name as in a stack pattern, or a description in brackets if it has no source.
pub(super) fn function_name(analyzer: &Analyzer, id: FunctionId) -> String {
    let Flow { program, memory, root, .. } = &analyzer.flow;
    let function = &program.functions[id];
    match function.routine {
        Some(routine) => analyzer.index().entry_text(program, routine),
        None if id == *root => "(program)".to_owned(),
        None if memory.calls.dispatchers.contains(&id.index()) => {
            let targets: FxHashSet<_> =
                memory.calls.calls_in(id).map(|call| memory.calls.edges[call].callee).collect();
            let number = id.index() - memory.calls.dispatchers.start + 1;
            format!("(pointer {number}: any of {})", targets.len())
        }
        None => format!("({})", function.synthetic_name()),
    }
}

/// Names a control location. `p` is normal execution. `p2`, `p3`, ... are extra locations that tell
/// the caller which of several kinds of result the callee returned.
pub(super) fn control_name(control: Control) -> String {
    match Exit::ALL.get(control.index()) {
        Some(Exit::Return) => "p".to_owned(),
        Some(Exit::Unwind) => "unwind".to_owned(),
        Some(Exit::LongJump) => "jump".to_owned(),
        None => format!("p{}", control.index() - Exit::ALL.len() + 2),
    }
}
