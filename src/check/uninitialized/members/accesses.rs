//! Lists the members that constructors leave uninitialized, and all instructions that use or may
//! write them. A member is identified by class and offset: objects are not distinguished.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::member_types::{MemberTypes, TypedAddress};
use crate::check::function_queries::{Code, Codebase};
use crate::check::uninitialized::uses::is_use;
use crate::check::uninitialized::writes_after_reads::is_update;
use crate::memory::{Action, Base, CallId};
use crate::program::{
    Field, FunctionId, InstructionId, Op, Operand, Point, Shape, Step, Touch, Type, TypeId,
};

/// A pointer to an object is traced through at most this many nested calls.
const MAX_NESTING: usize = 4;
/// At most this many possible targets of a call are inspected.
const MAX_TARGETS: usize = 4;

pub(super) struct Accesses<'p> {
    types: MemberTypes<'p>,
    /// The scalar members of each class in which some constructor leaves a member uninitialized.
    pub members: Vec<Member<'p>>,
    numbers: FxHashMap<(&'p str, u64), u32>,
    pub omissions: Vec<Omission>,
    /// Every access to one of `members`, sorted by program point.
    pub all: Vec<Access>,
}

pub(super) struct Member<'p> {
    pub name: String,
    pub class: &'p str,
    /// The member may be initialized without a visible store: the object is in zeroed memory, or
    /// the program is a library whose client may set the member.
    pub may_be_preset: bool,
    pub is_set_by_constructor: bool,
    pub offset_bits: u64,
}

/// An *omission*: a constructor never stores to a member, or loads the member before storing to it.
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
    /// A write that follows a read of the same member, as in `n += 1`.
    Update,
}

/// A member as LLVM names it: a struct type, and an offset in bytes.
type MachineMember = (TypeId, u32);

impl<'p> Accesses<'p> {
    /// `None` if every member that the program reads is initialized by the constructors.
    pub(super) fn find(
        codebase: &'p Codebase<'p>,
        happens: &dyn Fn(CallId) -> bool,
    ) -> Option<Self> {
        let is_constructor = |code: &Code| {
            code.function.symbol.starts_with(['_', '?'])
                && code.is_constructor()
                && code.is_by_user(code.function.entry_point())
        };
        let mut constructors = codebase.functions().filter(is_constructor).peekable();
        constructors.peek()?;
        let (members, numbers, omissions, all) = Default::default();
        let mut accesses =
            Self { types: MemberTypes::new(codebase.program), members, numbers, omissions, all };
        constructors.for_each(|code| accesses.add_omissions(&code, happens));
        accesses.omissions.first()?;
        let (mut seen_as, mut untyped) = (FxHashMap::default(), Vec::new());
        codebase
            .functions()
            .for_each(|code| accesses.add_accesses(&code, &mut seen_as, &mut untyped));

        for (point, machine) in untyped {
            let members = seen_as.get(&machine).into_iter().flatten();
            accesses.all.extend(members.map(|&member| Access { point, member, kind: Kind::Write }));
        }
        accesses.all.sort_by_key(|access| (access.point, access.member));
        accesses.finish(codebase);
        (!accesses.omissions.is_empty()).then_some(accesses)
    }

    pub(super) fn reads_of(&self, member: u32) -> impl Iterator<Item = Point> + '_ {
        self.all
            .iter()
            .filter(move |it| it.member == member && it.kind == Kind::Use)
            .map(|it| it.point)
    }

    /// Records the members that this constructor does not set. Skips a constructor that takes
    /// another object of its class, since reads of that object look the same as reads of `this`.
    fn add_omissions(&mut self, code: &Code, happens: &dyn Fn(CallId) -> bool) {
        let declared = code.function.locals.iter().filter_map(|local| local.variable.as_ref());
        let mut pointees =
            declared.filter_map(|it| Some((it, self.types.get(self.types.get(it.ty?).pointee()?))));
        let Some((_, class)) = pointees.find(|(it, _)| it.name == "this") else { return };
        if class.name.is_empty()
            || !matches!(class.shape, Shape::Record(_))
            || pointees.any(|it| it.1.name == class.name)
        {
            return;
        }
        let name =
            |id: FunctionId| Some(&code.program.routines[code.program.functions[id].routine?].name);
        let in_this = |address| code.exact_base(address).filter(|it| it.0 == Base::Parameter(0));
        // For each offset, whether the constructor's first access to it is a store.
        let mut is_stored = FxHashMap::default();
        for instruction in &code.function.instructions {
            match instruction.op {
                Op::Store { address, .. } | Op::Load { address, .. } => {
                    let is_store = matches!(instruction.op, Op::Store { .. });
                    in_this(address).inspect(|it| _ = is_stored.entry(it.1).or_insert(is_store));
                }
                // A delegating constructor leaves the work to another one.
                Op::Call(ref call)
                    if code.program.function_named_by(call.callee).and_then(name)
                        == name(code.id) =>
                {
                    return;
                }
                _ => {}
            }
        }
        let scalars: Vec<&Field> = class.fields().iter().filter(|it| self.is_scalar(it)).collect();
        let is_left_out =
            |field: &Field| is_stored.get(&(field.offset_bits as i64 / 8)) != Some(&true);
        let (is_fresh, is_zeroed) = storage_of(code.codebase, happens, code.id, MAX_NESTING);
        if !is_fresh || !scalars.iter().any(|it| is_left_out(it)) {
            return;
        }
        for field in scalars {
            let member =
                *self.numbers.entry((&class.name, field.offset_bits)).or_insert_with(|| {
                    let name = format!("{}::{}", class.name, field.name);
                    self.members.push(Member {
                        name,
                        class: &class.name,
                        may_be_preset: false,
                        is_set_by_constructor: false,
                        offset_bits: field.offset_bits,
                    });
                    self.members.len() as u32 - 1
                });
            self.members[member as usize].may_be_preset |= is_zeroed;
            self.omissions
                .extend(is_left_out(field).then_some(Omission { constructor: code.id, member }));
        }
    }

    /// Whether the field is a number or a pointer. Bit-fields are excluded, since they share bytes.
    fn is_scalar(&self, field: &Field) -> bool {
        let ty = self.types.get(field.ty);
        let is_number = matches!(ty.shape, Shape::Other) && ty.name.is_empty();
        !field.name.is_empty()
            && !field.name.starts_with("_vptr")
            && field.size_bits == ty.size_bits
            && (is_number || matches!(ty.shape, Shape::Integer { .. } | Shape::Pointer(_)))
    }

    /// Records the function's accesses to members. If a cast hides the source type of a written
    /// address, the write goes to `untyped`, keyed by LLVM struct type and offset. `seen_as` maps
    /// such keys to the source members that they denote elsewhere, to resolve those writes later.
    fn add_accesses(
        &mut self,
        code: &Code,
        seen_as: &mut FxHashMap<MachineMember, FxHashSet<u32>>,
        untyped: &mut Vec<(Point, MachineMember)>,
    ) {
        for id in code.function.instructions.indices() {
            for (address, size, is_read) in self.operands(code, id) {
                let machine = match code.definition(address).map(|it| &it.op) {
                    Some(&Op::Offset {
                        step: Step::Member { record, offset: Some(offset) },
                        ..
                    }) => Some((record, offset)),
                    _ => None,
                };
                let (mut members, mut is_typed) = (SmallVec::<[u32; 2]>::new(), false);
                if let Some(at) = self.types.typed(code, address) {
                    // A write of unknown length through an array member stays in that array.
                    let size =
                        if size == u64::MAX && self.is_in_array(code, address) { 1 } else { size };
                    self.types.for_each_scalar(at, size, |class: &Type, field| {
                        is_typed = true;
                        members
                            .extend(self.numbers.get(&(&*class.name, field.offset_bits)).copied());
                    });
                }
                let point = code.point(id);
                untyped.extend(machine.filter(|_| !is_typed && !is_read).map(|it| (point, it)));
                let kind = match is_read {
                    _ if members.is_empty() => continue,
                    true if members.len() == 1 && is_use(code, id) => Kind::Use,
                    true => continue,
                    false if is_update(code, id) => Kind::Update,
                    false => Kind::Write,
                };
                if let (Some(machine), &[only]) = (machine, &members[..]) {
                    seen_as.entry(machine).or_default().insert(only);
                }
                self.all.extend(members.into_iter().map(|member| Access { point, member, kind }));
            }
        }
    }

    /// The addresses that an instruction reads or may write, each with its size and whether it is
    /// read. Storing or passing a member's address counts as a write, and so does having a callee
    /// fill the object as bytes.
    fn operands(&self, code: &Code, id: InstructionId) -> SmallVec<[(Operand, u64, bool); 2]> {
        let size_of = |size| code.program.integer(size).map_or(u64::MAX, |it| it as u64);
        let whole = |it| (it, self.size_of_pointee(code, it).unwrap_or(u64::MAX), false);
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
            // A C++ pointer-to-member, as in `object.*field`, may select any member.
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
            Op::Escape(address) => operands.push(whole(address)),
            Op::Call(ref call) => {
                for (&argument, index) in call.arguments.iter().zip(0..) {
                    let is_object = |at: TypedAddress| self.types.get(at.ty).has_members();
                    if self.types.typed(code, argument).is_some_and(is_object)
                        && self.fills_as_bytes(code.codebase, code.point(id), index, MAX_NESTING)
                    {
                        operands.push(whole(argument));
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

    /// Whether a callee takes the argument as `void *` or `char *`, and may write through it.
    fn fills_as_bytes(&self, codebase: &Codebase, site: Point, index: u32, depth: usize) -> bool {
        let Codebase { program, memory, .. } = *codebase;
        memory.calls.calls_at(site).take(MAX_TARGETS).any(|call| {
            let id = memory.calls.edges[call].callee;
            let callee = &program.functions[id];
            if callee.routine.is_none() {
                return !memory.calls.dispatchers.contains(&id.index());
            }
            let mut prologue = callee.instructions[..callee.entry_point()].iter();
            let ty = prologue.find_map(|it| match it.op {
                Op::Store {
                    address: Operand::Local(local), value: Operand::Register(own), ..
                } if own.raw() == index => callee.locals[local].variable.as_ref()?.ty,
                _ => None,
            });
            let is_bytes = |ty| {
                self.types
                    .get(ty)
                    .pointee()
                    .is_none_or(|it| matches!(self.types.get(it).shape, Shape::Integer { .. }))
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
                        let site = Point::new(id, instruction);
                        let mut passed = call.arguments.iter().zip(0..).filter(|it| is_it(*it.0));
                        passed
                            .any(|(_, index)| self.fills_as_bytes(codebase, site, index, depth - 1))
                    }
                    _ => false,
                })
        })
    }

    /// The size in bytes of the member, if the address is that of a member.
    fn size_of_pointee(&self, code: &Code, address: Operand) -> Option<u64> {
        let ty = self.machine_field(code, address)?;
        Some(ty.size_bits / 8).filter(|&size| size > 0)
    }

    /// Whether the address is that of an array member, or has been reached from one by indexing.
    fn is_in_array(&self, code: &Code, address: Operand) -> bool {
        let outer = |&address: &Operand| match code.definition(address)?.op {
            Op::Offset { base, step: Step::Element { .. } | Step::Advance { .. } } => Some(base),
            _ => None,
        };
        let member = std::iter::successors(Some(address), outer)
            .take(MAX_NESTING)
            .find_map(|it| self.machine_field(code, it));
        member.is_some_and(
            |ty| matches!(ty.shape, Shape::Array(Some(it)) if !self.types.get(it).has_members()),
        )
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
            .types
            .get(record)
            .fields()
            .iter()
            .rfind(|it| it.offset_bits == u64::from(offset) * 8)?;
        Some(self.types.get(field.ty))
    }

    /// Drops the omissions of members that nothing reads. Marks the members that some constructor
    /// sets and, if the program is a library, the members that its client may set.
    fn finish(&mut self, codebase: &Codebase) {
        let having = |kind| {
            self.all
                .iter()
                .filter(|it| it.kind == kind)
                .map(|it| it.member)
                .collect::<FxHashSet<u32>>()
        };
        let (used, updated) = (having(Kind::Use), having(Kind::Update));
        self.omissions.retain(|omission| used.contains(&omission.member));
        for write in self.all.iter().filter(|it| it.kind == Kind::Write) {
            let constructor = codebase.code(write.point.function).filter(Code::is_constructor);
            let omits = |id| {
                self.omissions.iter().any(|it| (it.constructor, it.member) == (id, write.member))
            };
            self.members[write.member as usize].is_set_by_constructor |=
                constructor.is_some_and(|it| !omits(it.id));
        }
        let is_library =
            !codebase.program.functions.iter().any(|it| it.symbol == "main" && it.has_body());
        for (member, number) in self.members.iter_mut().zip(0..) {
            member.may_be_preset |= is_library && !updated.contains(&number);
        }
    }
}

/// Returns two flags: whether `this` may be uninitialized memory, and whether it may be zeroed.
fn storage_of(
    codebase: &Codebase,
    happens: &dyn Fn(CallId) -> bool,
    constructor: FunctionId,
    depth: usize,
) -> (bool, bool) {
    let Codebase { program, memory, .. } = *codebase;
    let kinds = memory.calls.calls_of(constructor).filter(|&it| happens(it)).map(|call| {
        let edge = memory.calls.edges[call];
        let caller = edge.site.function;
        match edge.argument(program, 0).and_then(|it| memory.base_of(program, caller, it)) {
            Some(Base::Global(_)) => (false, true),
            Some(Base::Parameter(0)) if depth > 0 => {
                storage_of(codebase, happens, caller, depth - 1)
            }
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
