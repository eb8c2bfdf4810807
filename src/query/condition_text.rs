//! Rebuilds the source text of a simple condition, such as `p->size > 0`, from the instructions
//! that compute it.

use crate::memory::{Memory, Name, Place};
use crate::program::{
    InstructionId, Op, Operand, Operator, Point, Program, Relation, Shape, Step, call_at,
};

/// No source text is rebuilt for a condition that is nested deeper than this.
const MAX_DEPTH: usize = 8;

/// An operand of the instruction at `user`, as source text. `depth` counts the operators around it.
pub(super) fn operand_text(
    program: &Program,
    memory: &Memory,
    user: Point,
    operand: Operand,
    depth: usize,
) -> Option<String> {
    if program.is_null(operand) || program.integer(operand).is_some() {
        return Some(program.integer(operand).unwrap_or(0).to_string());
    }
    let point = definition(program, user, operand).filter(|_| depth < MAX_DEPTH)?;
    let part = |operand| operand_text(program, memory, point, operand, depth + 1);
    let nested =
        |operand| part(operand).map(|it| if it.contains(' ') { format!("({it})") } else { it });
    match program.instruction(point).op {
        Op::Load { address, .. } => match variable(program, memory, point) {
            Some(name) => Some(name.to_string()),
            None => through_pointer(program, memory, point, address),
        },
        Op::Convert { value, .. } => part(value),
        Op::Call(ref call) => {
            let arguments = if call.arguments.is_empty() { "" } else { "..." };
            Some(format!("{}({arguments})", callee_name(program, point)?))
        }
        Op::Binary { operator: Operator::And, left, right } => {
            Some(format!("{} & {}", nested(left)?, nested(right)?))
        }
        Op::Compare { relation: Relation::Unequal, left, right } if is_zero(program, right) => {
            part(left)
        }
        Op::Compare { relation, left, right } => {
            let sign = match relation {
                Relation::Equal => "==",
                Relation::Unequal => "!=",
                Relation::Less { .. } => "<",
                Relation::AtMost { .. } => "<=",
                Relation::Greater { .. } => ">",
                Relation::AtLeast { .. } => ">=",
                Relation::Other => return None,
            };
            Some(format!("{} {sign} {}", nested(left)?, nested(right)?))
        }
        _ => None,
    }
}

fn is_zero(program: &Program, operand: Operand) -> bool {
    program.is_null(operand) || program.integer(operand) == Some(0)
}

/// The name of the variable that a load reads, if there is exactly one.
fn variable<'a>(program: &'a Program, memory: &'a Memory, load: Point) -> Option<Name<'a>> {
    let frame = &memory.frames[load.function];
    let [effect] = frame.effects_in(load.instruction..load.instruction + 1) else { return None };
    let variable = match effect.target.place {
        Place::Frame(variable) => &frame.variables[variable as usize],
        Place::Shared(region) => {
            let variables = Some(&memory.regions[region]).filter(|it| it.len() == 1)?;
            &memory.shared[variables.first_from(0)? as usize]
        }
    };
    memory.name(program, variable)
}

/// Writes an address as `*p` or `p->member`, if it is a constant offset from a pointer variable.
fn through_pointer(
    program: &Program,
    memory: &Memory,
    mut point: Point,
    mut address: Operand,
) -> Option<String> {
    let mut offset = 0;
    let pointer = loop {
        point = definition(program, point, address)?;
        match program.instruction(point).op {
            Op::Offset { base, step: Step::Member { offset: distance, .. } } => {
                (address, offset) = (base, offset + u64::from(distance.unwrap_or(0)) * 8);
            }
            Op::Load { .. } => break variable(program, memory, point)?,
            _ => return None,
        }
    };
    let mut ty = program.types[pointer.ty?].pointee()?;
    let mut members = Vec::new();
    while members.len() < MAX_DEPTH && matches!(program.types[ty].shape, Shape::Record(_)) {
        let field = program.types[ty].fields().iter().rfind(|it| it.offset_bits <= offset)?;
        // Give up on bit-fields: the load reads the neighbouring fields too.
        (ty, offset) = (
            Some(field.ty).filter(|&it| program.types[it].size_bits == field.size_bits)?,
            offset - field.offset_bits,
        );
        members.push(field.name.as_str());
    }
    members.retain(|name| !name.is_empty());
    Some(if members.is_empty() {
        format!("*{pointer}")
    } else {
        format!("{pointer}->{}", members.join("."))
    })
}

/// The instruction before `user` that computes the operand.
fn definition(program: &Program, user: Point, operand: Operand) -> Option<Point> {
    let earlier = &program.functions[user.function].instructions.raw[..user.instruction.index()];
    let found = earlier.iter().rposition(|it| it.result.map(Operand::Register) == Some(operand))?;
    Some(Point { instruction: InstructionId::new(found), ..user })
}

pub(super) fn callee_name(program: &Program, call: Point) -> Option<&str> {
    let callee = program.function_named_by(call_at(program, call).callee)?;
    Some(&program.routines[program.functions[callee].routine?].name)
}
