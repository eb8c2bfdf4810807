//! Finds the expressions that a program computes from its source variables, by hash-consing the
//! instructions of straight-line code. `load a; load b; mul` gives the term `a * b`.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analyses::flow::{Flow, NodeId};
use crate::analyses::framework::aliases::Aliases;
use crate::analyses::framework::witness_oracle::Cell;
use crate::memory::{Action, Memory};
use crate::program::{
    Conversion, FunctionId, InstructionId, Op, Operand, Operator, Point, Program, Register, Shape,
    ValueType, ids,
};

/// A term with more nodes than this is not tracked, though its subterms are.
const MAX_SIZE: u32 = 64;

ids! { TermId }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// A variable, with its function unless it is a global.
    Variable(Cell, Option<FunctionId>),
    Integer(i64),
    Converted(Conversion, TermId),
    Binary(Operator, TermId, TermId),
}

pub(super) struct Term {
    pub form: Form,
    pub ty: ValueType,
    /// The variables in the term, sorted and without duplicates.
    pub variables: SmallVec<[Cell; 2]>,
    size: u32,
}

/// The hash-consing table, which stores each distinct term once.
#[derive(Default)]
pub(super) struct Terms {
    pub all: IndexVec<TermId, Term>,
    ids: FxHashMap<(Form, ValueType), TermId>,
}

impl Terms {
    /// Calls `report` for each binary operation in the straight-line code `node`, unless memory was
    /// written since its operands were loaded. The `bool` argument is true if no other thread and
    /// no write through an alias can change the operands.
    pub(super) fn find_in(
        &mut self,
        flow: &Flow,
        aliases: &Aliases<'_>,
        node: NodeId,
        mut report: impl FnMut(InstructionId, TermId, &Term, bool),
    ) {
        let Flow { program, memory, graph, .. } = flow;
        let (id, run) = (graph.nodes[node].function, &graph.nodes[node].instructions);
        let function = &program.functions[id];
        let code = &function.instructions.raw[run.start.index()..run.end.index()];
        let Some(last) = code.iter().rposition(|it| matches!(it.op, Op::Binary { .. })) else {
            return;
        };
        let raced = aliases.raced_at(Point::new(id, run.start));
        let is_steady = |&cell: &Cell| match cell {
            Cell::Frame(path) if aliases.clobbers(id).frame.contains(path) => false,
            _ => !raced.contains(cell),
        };
        let mut effects = memory.frames[id].effects_in(run.clone());
        let mut held = FxHashMap::<Register, TermId>::default();
        for (index, instruction) in code[..=last].iter().enumerate() {
            let here = run.start + index;
            let own;
            (own, effects) =
                effects.split_at(effects.iter().take_while(|it| it.instruction == here).count());
            if own.iter().any(|effect| effect.action != Action::Read) {
                held.clear();
            }
            let Some(result) = instruction.result else { continue };
            let ty = function.registers[result];
            if !matches!(ty, ValueType::Integer { .. } | ValueType::Float) {
                continue;
            }
            let term_of = |operand: Operand| match operand {
                Operand::Register(register) => held.get(&register).copied(),
                _ => None,
            };
            let form = match instruction.op {
                Op::Load { .. } => (aliases.loaded(id, &instruction.op, own))
                    .filter(|&cell| is_named_number(program, memory, id, cell, ty))
                    .map(|cell| Form::Variable(cell, matches!(cell, Cell::Frame(_)).then_some(id))),
                Op::Convert { conversion: Conversion::Reinterpret, .. } => None,
                Op::Convert { conversion: Conversion::Numeric, .. } if ty != ValueType::Float => {
                    None
                }
                Op::Convert { value, conversion } => {
                    term_of(value).map(|term| Form::Converted(conversion, term))
                }
                Op::Binary { operator, left, right } => {
                    let side = |operand| (term_of(operand), program.integer(operand));
                    self.binary(operator, side(left), side(right), ty)
                }
                _ => None,
            };
            let Some(term) = form.and_then(|form| self.intern(form, ty)) else { continue };
            held.insert(result, term);
            if let Op::Binary { .. } = instruction.op {
                let found = &self.all[term];
                report(here, term, found, found.variables.iter().all(is_steady));
            }
        }
    }

    /// Builds a binary term. Each operand comes as (its term, its constant value), both optional.
    fn binary(
        &mut self,
        operator: Operator,
        left: (Option<TermId>, Option<i64>),
        right: (Option<TermId>, Option<i64>),
        ty: ValueType,
    ) -> Option<Form> {
        let mut number = |value: i64| self.intern(Form::Integer(value), ty);
        Some(match (left, right) {
            ((Some(left), _), (Some(right), _)) => Form::Binary(operator, left, right),
            // `n--` compiles to `n + -1`; show it as `n - 1`.
            ((Some(left), _), (_, Some(-1))) if operator == Operator::Add => {
                Form::Binary(Operator::Subtract, left, number(1)?)
            }
            ((Some(left), _), (_, Some(right))) => Form::Binary(operator, left, number(right)?),
            ((_, Some(left)), (Some(right), _)) => Form::Binary(operator, number(left)?, right),
            _ => return None,
        })
    }

    fn intern(&mut self, form: Form, ty: ValueType) -> Option<TermId> {
        if let Some(&known) = self.ids.get(&(form, ty)) {
            return Some(known);
        }
        let (mut variables, mut size) = (SmallVec::new(), 1);
        let mut include = |part: TermId| {
            variables.extend_from_slice(&self.all[part].variables);
            size += self.all[part].size;
        };
        match form {
            Form::Variable(cell, _) => variables.push(cell),
            Form::Integer(_) => {}
            Form::Converted(_, part) => include(part),
            Form::Binary(_, left, right) => [left, right].into_iter().for_each(include),
        }
        variables.sort_unstable();
        variables.dedup();
        let id = (size <= MAX_SIZE).then(|| self.all.push(Term { form, ty, variables, size }))?;
        self.ids.insert((form, ty), id);
        Some(id)
    }
}

/// Whether the variable has a source name, and is declared integer or float to match the load.
fn is_named_number(
    program: &Program,
    memory: &Memory,
    function: FunctionId,
    cell: Cell,
    loaded: ValueType,
) -> bool {
    let name = memory.name(program, cell.variable(memory, function));
    name.and_then(|name| name.ty).is_some_and(|ty| match program.types[ty].shape {
        Shape::Integer { .. } => loaded != ValueType::Float,
        Shape::Other => loaded == ValueType::Float,
        _ => false,
    })
}
