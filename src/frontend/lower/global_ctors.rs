//! Collects the program's global constructors and destructors, in the order in which they run.

use std::collections::BTreeMap;

use super::{Builder, Lowerer};
use crate::frontend::llvm::Value;
use crate::program::{Constant, FunctionId, GlobalId};

const DEFAULT_PRIORITY: i64 = 65535;

#[derive(Clone, Copy)]
enum Time {
    Start,
    End,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Forwards,
    Backwards,
}

/// The name prefixes of the sections whose function pointers the loader calls.
const SECTIONS: [(&str, Time, Direction); 11] = [
    (".preinit_array", Time::Start, Direction::Forwards),
    (".init_array", Time::Start, Direction::Forwards),
    (".ctors", Time::Start, Direction::Backwards),
    (".CRT$XI", Time::Start, Direction::Forwards),
    (".CRT$XC", Time::Start, Direction::Forwards),
    (".CRT$XL", Time::Start, Direction::Forwards),
    ("__DATA,__mod_init_func", Time::Start, Direction::Forwards),
    (".fini_array", Time::End, Direction::Backwards),
    (".dtors", Time::End, Direction::Forwards),
    (".CRT$X", Time::End, Direction::Forwards),
    ("__DATA,__mod_term_func", Time::End, Direction::Backwards),
];

impl Builder {
    fn add_stage(
        &mut self,
        time: Time,
        priority: i64,
        direction: Direction,
        mut list: Vec<FunctionId>,
    ) {
        if direction == Direction::Backwards {
            list.reverse();
        }
        let stages = match time {
            Time::Start => &mut self.constructors,
            Time::End => &mut self.destructors,
        };
        stages.entry(priority).or_default().push(list);
    }
}

impl Lowerer<'_> {
    /// If `value` is `llvm.global_ctors` or `llvm.global_dtors`, registers its functions.
    pub(super) fn directive(&mut self, value: Value) {
        let (time, direction) = match &*value.name() {
            "llvm.global_ctors" => (Time::Start, Direction::Forwards),
            "llvm.global_dtors" => (Time::End, Direction::Backwards),
            _ => return,
        };
        let mut lists = BTreeMap::<i64, Vec<FunctionId>>::new();
        let entries = value.is_variable().then(|| value.initializer()).flatten();
        for entry in entries.into_iter().flat_map(Value::operands) {
            if !entry.is_struct() || entry.operand_count() < 3 {
                continue;
            }
            // Skip an inline variable's initialiser if another module's definition was chosen.
            let subject = self.layout.split_address(entry.operand(2)).0;
            if self.bindings.get(&subject).is_some_and(|binding| !binding.is_chosen) {
                continue;
            }
            let priority = entry.operand(0).integer().unwrap_or(DEFAULT_PRIORITY);
            let function = self.constant(entry.operand(1));
            lists.entry(priority).or_default().extend(self.out.program.function_named_by(function));
        }
        for (priority, list) in lists {
            self.out.add_stage(time, priority, direction, list);
        }
    }

    /// Registers the functions that a global points to, if it is in one of the `SECTIONS`.
    pub(super) fn start_up_section(&mut self, id: GlobalId) {
        let (program, global) = (&self.out.program, &self.out.program.globals[id]);
        let known = SECTIONS.iter().find(|(name, ..)| global.section.starts_with(name));
        let (Some(&(name, time, direction)), Some(value)) = (known, &global.initializer) else {
            return;
        };
        let suffix = global.section.rsplit('.').next().and_then(|it| it.parse::<u16>().ok());
        let priority = match (name, suffix.map(i64::from)) {
            (".preinit_array", _) => -1,
            // In `.ctors.N` and `.dtors.N`, N is 65535 minus the priority.
            (".ctors" | ".dtors", Some(suffix)) => DEFAULT_PRIORITY - suffix,
            (_, suffix) => suffix.unwrap_or(DEFAULT_PRIORITY),
        };
        let functions = value.addresses.iter().filter_map(|&(_, id)| match program.constants[id] {
            Constant::Function(function) => Some(function),
            _ => None,
        });
        let list = functions.collect();
        self.out.add_stage(time, priority, direction, list);
    }
}
