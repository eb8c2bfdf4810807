//! The members that constructors leave out, and the instructions that use or may write them.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::layout::{Layouts, Spot};
use crate::analyses::Flow;
use crate::check::code::{Code, Codebase};
use crate::check::uninitialized::updates::is_update;
use crate::check::uninitialized::uses::Read;
use crate::graph::Adjacency;
use crate::memory::{Action, Base};
use crate::program::{
    BlockId, Constant, Field, FunctionId, InstructionId, Op, Operand, Point, Program, Relation,
    Shape, Step, Touch, Type, TypeId,
};

/// Through how many calls a pointer to an object is traced.
const MAX_NESTING: usize = 4;
/// How many of the functions that a call may run are looked into.
const MAX_TARGETS: usize = 4;

pub(super) struct Accesses<'p> {
    layouts: Layouts<'p>,
    /// The scalar members of the classes that have omissions.
    pub members: Vec<Member<'p>>,
    numbers: FxHashMap<(&'p str, u64), u32>,
    pub omissions: Vec<Omission>,
    /// In the order of their points.
    pub all: Vec<Access>,
}

pub(super) struct Member<'p> {
    pub name: String,
    class: &'p str,
    /// Some objects may get a value in a way that is not seen: from zeroed storage, or from the
    /// user of a library.
    pub may_be_preset: bool,
}

/// A constructor that has no store to a member.
#[derive(Clone, Copy)]
pub(super) struct Omission {
    pub constructor: FunctionId,
    pub member: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    pub point: Point,
    pub member: u32,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Use,
    Write,
    /// The write of `n += 1`.
    Update,
}

/// A member as the compiler's own types name it.
type MachineMember = (TypeId, u32);

impl<'p> Accesses<'p> {
    /// `None` if no constructor leaves out a member that is read.
    pub(super) fn find(flow: &'p Flow, codebase: &Codebase) -> Option<Self> {
        let functions = || flow.memory.calls.functions.iter().filter_map(|&id| codebase.code(id));
        let is_constructor = |code: &Code| {
            code.function.symbol.starts_with(['_', '?'])
                && code.is_constructor()
                && code.is_by_user(code.function.entry_point())
        };
        let mut constructors = functions().filter(is_constructor).peekable();
        constructors.peek()?;
        let (members, numbers, omissions, all) = Default::default();
        let mut accesses =
            Self { layouts: Layouts::new(&flow.program), members, numbers, omissions, all };
        constructors.for_each(|code| accesses.add_omissions(flow, &code));
        accesses.omissions.first()?;
        let (mut seen_as, mut untyped) = (FxHashSet::default(), Vec::new());
        functions().for_each(|code| accesses.add_accesses(flow, &code, &mut seen_as, &mut untyped));
        let mut members_of = FxHashMap::<MachineMember, Vec<u32>>::default();
        seen_as
            .into_iter()
            .for_each(|(machine, member)| members_of.entry(machine).or_default().push(member));
        for (point, machine) in untyped {
            let members = members_of.get(&machine).into_iter().flatten();
            accesses.all.extend(members.map(|&member| Access { point, member, kind: Kind::Write }));
        }
        accesses.all.sort_by_key(|access| (access.point, access.member));
        accesses.finish(flow);
        (!accesses.omissions.is_empty()).then_some(accesses)
    }

    pub(super) fn reads_of(&self, member: u32) -> impl Iterator<Item = Point> + '_ {
        self.all
            .iter()
            .filter(move |it| it.member == member && it.kind == Kind::Use)
            .map(|it| it.point)
    }

    /// Whether the read stands behind a test of another member, as in `if (is_known) return value`,
    /// that is never set. If some path writes the value, it is enough that the two are set together.
    pub(super) fn is_guarded(
        &self,
        flow: &Flow,
        codebase: &Codebase,
        read: Point,
        omission: usize,
        is_certain: bool,
    ) -> bool {
        let member = self.omissions[omission].member;
        let function = &flow.program.functions[read.function];
        let edges = function.edges();
        let backwards = edges.iter().filter(|(from, to)| from < to).map(|&(from, to)| (to, from));
        let own = function.block_of(read.instruction);
        let before = Adjacency::new(function.blocks.len(), backwards).reachable_from([own.raw()]);
        let writers = |member: u32| {
            let writes =
                self.all.iter().filter(move |it| it.member == member && it.kind != Kind::Use);
            writes.map(|it| it.point.function)
        };
        let is_guard = |test: &&Access| {
            let block = function.block_of(test.point.instruction);
            let mut sides =
                function.instructions[function.block_range(block).end - 1].op.targets().iter();
            test.point.function == read.function
                && test.kind == Kind::Use
                && self.members[test.member as usize].class == self.members[member as usize].class
                && test.member != member
                && block != own
                && before.contains(block.index())
                && sides.any(|&side| !before.contains(side.index()) && !function.stops_in(side))
        };
        let first = self.all.partition_point(|it| it.point.function < read.function);
        let local = self.all[first..].iter().take_while(|it| it.point.function == read.function);
        local.filter(is_guard).any(|guard| {
            let is_constructor =
                |&id: &FunctionId| codebase.code(id).is_some_and(|it| it.is_constructor());
            let mut others = writers(guard.member).filter(|it| !is_constructor(it));
            let if_set = codebase
                .code(read.function)
                .and_then(|it| side_if_set(&it, guard.point.instruction));
            if_set.is_some_and(|side| before.contains(side.index()))
                && self.is_never_set(flow, guard.member)
                || !is_certain && others.any(|writer| writers(member).any(|it| it == writer))
        })
    }

    /// Whether the member is written, and only ever with zero.
    fn is_never_set(&self, flow: &Flow, member: u32) -> bool {
        let program = &flow.program;
        let mut writes =
            self.all.iter().filter(|it| it.member == member && it.kind != Kind::Use).peekable();
        writes.peek().is_some()
            && writes.all(|it| {
                match program.functions[it.point.function].instructions[it.point.instruction].op {
                    Op::Store { value, .. } | Op::Fill { byte: value, .. } => {
                        is_zero(program, value)
                    }
                    _ => false,
                }
            })
    }

    /// A constructor that is given another object of its class is left alone, since its reads of
    /// that object cannot be told from those of its own.
    fn add_omissions(&mut self, flow: &Flow, code: &Code) {
        let declared = code.function.locals.iter().filter_map(|local| local.variable.as_ref());
        let mut pointees = declared
            .filter_map(|it| Some((it, self.layouts.get(self.layouts.get(it.ty?).pointee()?))));
        let Some((_, class)) = pointees.find(|(it, _)| it.name == "this") else { return };
        if class.name.is_empty()
            || !matches!(class.shape, Shape::Record(_))
            || pointees.any(|it| it.1.name == class.name)
        {
            return;
        }
        let mut stored = FxHashSet::default();
        for instruction in &code.function.instructions {
            match instruction.op {
                Op::Store { address, .. } => stored.extend(
                    flow.memory
                        .distance_from_base(code.program, code.id, address)
                        .filter(|it| it.0 == Base::Parameter(0))
                        .and_then(|it| it.1),
                ),
                // It only hands over to the constructor that does the work.
                Op::Call(ref call)
                    if code.program.function_named_by(call.callee).is_some_and(|callee| {
                        let routine = |id: FunctionId| {
                            code.program.functions[id]
                                .routine
                                .map(|it| &code.program.routines[it].name)
                        };
                        routine(callee) == routine(code.id)
                    }) =>
                {
                    return;
                }
                _ => {}
            }
        }
        let scalars: Vec<&Field> = class.fields().iter().filter(|it| self.is_scalar(it)).collect();
        let is_left_out = |field: &Field| !stored.contains(&(field.offset_bits as i64 / 8));
        let (is_fresh, is_zeroed) = storage_of(flow, code.id, MAX_NESTING);
        if !is_fresh || !scalars.iter().any(|it| is_left_out(it)) {
            return;
        }
        for field in scalars {
            let member =
                *self.numbers.entry((&class.name, field.offset_bits)).or_insert_with(|| {
                    let name = format!("{}::{}", class.name, field.name);
                    self.members.push(Member { name, class: &class.name, may_be_preset: false });
                    self.members.len() as u32 - 1
                });
            self.members[member as usize].may_be_preset |= is_zeroed;
            self.omissions
                .extend(is_left_out(field).then_some(Omission { constructor: code.id, member }));
        }
    }

    /// Bit-fields share their bytes, and are left out.
    fn is_scalar(&self, field: &Field) -> bool {
        let ty = self.layouts.get(field.ty);
        let is_number = matches!(ty.shape, Shape::Other) && ty.name.is_empty();
        !field.name.is_empty()
            && !field.name.starts_with("_vptr")
            && field.size_bits == ty.size_bits
            && (is_number || matches!(ty.shape, Shape::Integer { .. } | Shape::Pointer(_)))
    }

    /// `untyped` gets the writes to members of which only the compiler's type is known, and
    /// `seen_as` learns which members those may be.
    fn add_accesses(
        &mut self,
        flow: &Flow,
        code: &Code,
        seen_as: &mut FxHashSet<(MachineMember, u32)>,
        untyped: &mut Vec<(Point, MachineMember)>,
    ) {
        for id in code.function.instructions.indices() {
            for (address, size, is_read) in self.operands(flow, code, id) {
                let machine = match code.definition(address).map(|it| &it.op) {
                    Some(&Op::Offset {
                        step: Step::Member { record, offset: Some(offset) },
                        ..
                    }) => Some((record, offset)),
                    _ => None,
                };
                let (mut members, mut is_typed) = (SmallVec::<[u32; 2]>::new(), false);
                if let Some(spot) = self.layouts.spot(code, address) {
                    self.layouts.for_each_scalar(spot, size, |class: &Type, field| {
                        is_typed = true;
                        members
                            .extend(self.numbers.get(&(&*class.name, field.offset_bits)).copied());
                    });
                }
                let point = code.point(id);
                untyped.extend(machine.filter(|_| !is_typed && !is_read).map(|it| (point, it)));
                let kind = match is_read {
                    _ if members.is_empty() => continue,
                    true if members.len() == 1
                        && Read::new(code, id).is_some_and(|it| it.uses_value(flow, true)) =>
                    {
                        Kind::Use
                    }
                    true => continue,
                    false if is_update(flow, code, id) => Kind::Update,
                    false => Kind::Write,
                };
                seen_as
                    .extend(machine.zip(members.first().copied()).filter(|_| members.len() == 1));
                self.all.extend(members.into_iter().map(|member| Access { point, member, kind }));
            }
        }
    }

    /// The addresses that an instruction reads or may lead to a write of, with their sizes. To keep
    /// the address of a member, or to pass it, is to write it. So is to have an object filled as bytes.
    fn operands(
        &self,
        flow: &Flow,
        code: &Code,
        id: InstructionId,
    ) -> SmallVec<[(Operand, u64, bool); 2]> {
        let size_of = |size| code.program.integer(size).map_or(u64::MAX, |it| it as u64);
        let mut operands = SmallVec::new();
        let mut passed = SmallVec::<[Operand; 4]>::new();
        match code.function.instructions[id].op {
            Op::Load { address, access } => operands.push((address, access.size.into(), true)),
            Op::Store { address, value, access } => {
                operands.push((address, access.size.into(), false));
                passed.push(value);
            }
            Op::Copy { to, size, .. } | Op::Fill { to, size, .. } => {
                operands.push((to, size_of(size), false))
            }
            // A pointer to a member may lead to any of them.
            Op::Offset { base, step: Step::Advance { index, size: 1 } }
                if code.program.integer(index).is_none() =>
            {
                operands.push((base, u64::MAX, false));
            }
            Op::Touch { effect: Touch::Read, .. } | Op::Offset { .. } => {}
            Op::Touch { address, size, .. } => {
                let own = self
                    .size_of_pointee(code, address)
                    .filter(|_| code.program.integer(size).is_none());
                operands.push((address, own.unwrap_or(size_of(size)), false));
            }
            Op::Escape(address) => operands.push((
                address,
                self.size_of_pointee(code, address).unwrap_or(u64::MAX),
                false,
            )),
            Op::Call(ref call) => {
                for (&argument, index) in call.arguments.iter().zip(0..) {
                    let is_object = |spot: Spot| self.layouts.get(spot.ty).has_members();
                    if self.layouts.spot(code, argument).is_some_and(is_object)
                        && self.fills_as_bytes(flow, code.point(id), index, MAX_NESTING)
                    {
                        operands.push((
                            argument,
                            self.size_of_pointee(code, argument).unwrap_or(u64::MAX),
                            false,
                        ));
                    }
                }
                passed.extend_from_slice(&call.arguments);
            }
            ref op => op.for_each_operand(|operand| passed.push(operand)),
        }
        let is_member = |&operand: &Operand| self.is_address_of_scalar(code, operand);
        operands.extend(passed.into_iter().filter(is_member).map(|it| (it, 1, false)));
        operands
    }

    /// Whether a callee takes the argument as no class, and may write through it.
    fn fills_as_bytes(&self, flow: &Flow, site: Point, index: u32, depth: usize) -> bool {
        let (program, memory) = (&flow.program, &flow.memory);
        memory
            .calls
            .calls_at(site)
            .take(MAX_TARGETS)
            .map(|call| memory.calls.edges[call].callee)
            .any(|id| {
                let callee = &program.functions[id];
                if callee.routine.is_none() {
                    return !memory.calls.dispatchers.contains(&id.index());
                }
                let mut prologue = callee.instructions[..callee.entry_point()].iter();
                let ty = prologue.find_map(|it| match it.op {
                    Op::Store {
                        address: Operand::Local(local),
                        value: Operand::Register(own),
                        ..
                    } if own.raw() == index => callee.locals[local].variable.as_ref()?.ty,
                    _ => None,
                });
                let is_bytes = |ty| {
                    self.layouts.get(ty).pointee().is_none_or(|it| {
                        matches!(self.layouts.get(it).shape, Shape::Integer { .. })
                    })
                };
                let is_it =
                    |operand| memory.base_of(program, id, operand) == Some(Base::Parameter(index));
                ty.is_some_and(is_bytes)
                    && callee.instructions.iter_enumerated().any(|(instruction, it)| match it.op {
                        Op::Touch { effect: Touch::Read, .. } => false,
                        Op::Store { address: to, .. }
                        | Op::Copy { to, .. }
                        | Op::Fill { to, .. }
                        | Op::Touch { address: to, .. }
                        | Op::Escape(to) => is_it(to),
                        Op::Call(ref call) if depth > 0 => {
                            call.arguments.iter().zip(0..).any(|(&argument, index)| {
                                is_it(argument)
                                    && self.fills_as_bytes(
                                        flow,
                                        Point { function: id, instruction },
                                        index,
                                        depth - 1,
                                    )
                            })
                        }
                        _ => false,
                    })
            })
    }

    /// The size of the member that the address has been computed as, if it has.
    fn size_of_pointee(&self, code: &Code, address: Operand) -> Option<u64> {
        let ty = self.machine_field(code, address)?;
        Some(ty.size_bits / 8).filter(|&size| size > 0)
    }

    fn is_address_of_scalar(&self, code: &Code, address: Operand) -> bool {
        self.machine_field(code, address)
            .is_some_and(|ty| !ty.has_members() && !matches!(ty.shape, Shape::Array(_)))
    }

    fn machine_field(&self, code: &Code, address: Operand) -> Option<&'p Type> {
        let Op::Offset { step: Step::Member { record, offset: Some(offset) }, .. } =
            code.definition(address)?.op
        else {
            return None;
        };
        let field = self
            .layouts
            .get(record)
            .fields()
            .iter()
            .rfind(|it| it.offset_bits == u64::from(offset) * 8)?;
        Some(self.layouts.get(field.ty))
    }

    /// Drops the omissions of members that nothing reads.
    fn finish(&mut self, flow: &Flow) {
        let having = |kind| {
            self.all
                .iter()
                .filter(|it| it.kind == kind)
                .map(|it| it.member)
                .collect::<FxHashSet<u32>>()
        };
        let (used, updated) = (having(Kind::Use), having(Kind::Update));
        self.omissions.retain(|omission| used.contains(&omission.member));
        let is_library =
            !flow.program.functions.iter().any(|it| it.symbol == "main" && it.has_body());
        for (member, number) in self.members.iter_mut().zip(0..) {
            member.may_be_preset |= is_library && !updated.contains(&number);
        }
    }
}

/// Whether the constructor may be given storage without a value, and whether zeroed storage.
fn storage_of(flow: &Flow, constructor: FunctionId, depth: usize) -> (bool, bool) {
    let (program, memory) = (&flow.program, &flow.memory);
    let kinds = flow.calls_of(constructor).map(|call| {
        let edge = memory.calls.edges[call];
        let caller = edge.site.function;
        match edge.argument(program, 0).and_then(|it| memory.base_of(program, caller, it)) {
            Some(Base::Global(_)) => (false, true),
            Some(Base::Parameter(0)) if depth > 0 => storage_of(flow, caller, depth - 1),
            Some(Base::Fresh { first, .. }) => {
                let effects = memory.frames[caller].effects_in(first..first + 1);
                let is_zeroed =
                    !effects.is_empty() && effects.iter().all(|it| it.action != Action::Undefine);
                (!is_zeroed, is_zeroed)
            }
            _ => (true, false),
        }
    });
    kinds.fold((false, false), |all, it| (all.0 | it.0, all.1 | it.1))
}

/// The block that follows if the loaded value is not zero, where a branch tests just that.
fn side_if_set(code: &Code, load: InstructionId) -> Option<BlockId> {
    let (mut value, mut is_negated) = (code.function.instructions[load].result?, false);
    for _ in 0..MAX_NESTING {
        let user = code.last_use(value)?;
        match user.op {
            Op::Branch { targets, .. } => return Some(targets[usize::from(is_negated)]),
            Op::Compare {
                relation: relation @ (Relation::Equal | Relation::Unequal),
                right,
                ..
            } if is_zero(code.program, right) => {
                is_negated ^= relation == Relation::Equal;
            }
            Op::Convert { .. } => {}
            _ => return None,
        }
        value = user.result?;
    }
    None
}

fn is_zero(program: &Program, operand: Operand) -> bool {
    matches!(operand, Operand::Constant(id) if matches!(program.constants[id], Constant::Null | Constant::Integer { value: 0, .. }))
}
