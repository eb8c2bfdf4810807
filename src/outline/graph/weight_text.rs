//! Formats an automaton transition's weight with source-level variable names: `kill x; gen y, *p`.

use std::collections::BTreeSet;

use crate::algebra::FactSet;
use crate::analyses::{Flow, Universe};
use crate::analyzer::{Analyzer, Results};
use crate::memory::{Owner, Variable};
use crate::outline::{Excerpt, Limits, Row, RowBuilder};
use crate::program::{FunctionId, Op, Operand, Register};
use crate::pushdown::TransitionId;
use crate::text::with_more;

const MAX_NAMES: usize = 6;

/// Formats the weight. `function` is the function that the transition's stack symbol belongs to.
pub(super) fn weight_text(
    analyzer: &Analyzer,
    (results, row_builder): (&Results, &RowBuilder),
    transition: TransitionId,
    function: FunctionId,
    shows_all: bool,
) -> String {
    let (flow, limit) = (&analyzer.flow, if shows_all { usize::MAX } else { MAX_NAMES });
    let routine = flow.program.functions[function].routine;
    let home = routine.map_or("", |routine| &flow.program.routines[routine].name);
    let limits = Limits { rows: limit, items: limit / 2 };
    let Excerpt { rows, omitted } =
        row_builder.of_answer(&results.generated_by(transition, function), home, limits);
    let with_details = |row: Row| match row.details() {
        details if details.is_empty() => row.name,
        details => format!("{} [{details}]", row.name),
    };
    let mut generated: Vec<String> = rows.into_iter().map(with_details).collect();
    let Some(solution) = results.solution() else {
        return list("gives", generated, omitted).unwrap_or_else(|| "gives nothing".to_owned());
    };

    let (weight, evidence) = (solution.weight(transition), solution.evidence());
    let variables = |universe: Universe, facts: &FactSet| -> Vec<&Variable> {
        let all = match universe {
            Universe::Shared => &flow.memory.shared,
            Universe::Frame(function) => &flow.memory.frames[function].variables,
        };
        evidence.variables_in(universe, facts).iter().map(|number| &all[number as usize]).collect()
    };
    let name = |variable: &Variable| Some(flow.memory.name(&flow.program, variable)?.to_string());
    let access_paths = variables(Universe::Frame(function), weight.frame.generated()).into_iter();
    let access_paths =
        access_paths.filter(|it| name(it).is_none()).filter_map(|it| pointee(flow, it));
    generated.extend(access_paths.collect::<BTreeSet<_>>());

    let mut killed = variables(Universe::Frame(function), weight.frame.killed());
    killed.extend(variables(Universe::Shared, weight.shared.killed()));
    let killed = killed.into_iter().filter_map(|it| name(it).or_else(|| pointee(flow, it)));
    let mut seen = BTreeSet::new();
    let mut killed: Vec<String> = killed.filter(|name| seen.insert(name.clone())).collect();
    killed.truncate(limit);
    let killed_more = seen.len() - killed.len();
    let parts = [list("kill", killed, killed_more), list("gen", generated, omitted)];
    let text = parts.into_iter().flatten().collect::<Vec<_>>().join("; ");
    if text.is_empty() { "1".to_owned() } else { text }
}

fn list(verb: &str, names: Vec<String>, omitted: usize) -> Option<String> {
    (!names.is_empty()).then(|| format!("{verb} {}", with_more(names, omitted)))
}

/// The name `*p`, if `variable` is any part of the memory that a parameter `p` points to.
fn pointee(flow: &Flow, variable: &Variable) -> Option<String> {
    let Owner::Pointee(function, index) = variable.owner else { return None };
    let (function, incoming) = (&flow.program.functions[function], Register::from_raw(index));
    let name = function.instructions.iter().find_map(|instruction| match instruction.op {
        Op::Store { address: Operand::Local(local), value, .. }
            if value == Operand::Register(incoming) =>
        {
            function.locals[local].variable.as_ref()
        }
        _ => None,
    });
    Some(name.map_or_else(|| format!("*(parameter {})", index + 1), |it| format!("*{}", it.name)))
}
