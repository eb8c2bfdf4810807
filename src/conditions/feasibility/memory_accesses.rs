//! Symbolically executes memory accesses, and detects reads and writes of the *queried* variable,
//! which may be uninitialized. For an unknown address, mod/ref analysis gives the possible targets.

use std::ops::Range;
use std::rc::Rc;

use smallvec::SmallVec;

use super::data_dependences::Imprecision;
use super::executor::{Executor, Halt};
use super::query::Reads;
use super::symbolic_state::{CauseId, Cell, Content, Object, Part, State, Value, overlap};
use crate::algebra::FactSet;
use crate::conditions::abstract_value::Numbers;
use crate::conditions::aliasing::ALL_BYTES;
use crate::conditions::term::{self, Root};
use crate::graph::reachable;
use crate::memory::{Action, Place};
use crate::program::{Access, GlobalId, Mode, Op, Operand, Point, Step, Touch, ValueType};

/// Once a state records this many stored values, as after filling an array, it adds only pointers.
const MAX_CELLS: usize = 256;
const ALL_BITS: Range<i64> = i64::MIN..i64::MAX;

#[derive(Clone)]
struct Span {
    object: Option<Object>,
    /// The accessed byte range. `None` unless both the offset and the size are known.
    bytes: Option<Range<i32>>,
    bits: Range<i64>,
    cause: CauseId,
}

impl Executor<'_> {
    pub(super) fn load(
        &mut self,
        state: &mut State,
        address: Operand,
        access: Access,
    ) -> Result<Value, Halt> {
        let (point, span) = (state.point(), self.scalar_span(state, address, access));
        self.dereference(state, &span, access)?;
        if access.mode != Mode::Silent && self.read(state, &span)? {
            return Ok(Value::of(Content::Undefined));
        }
        let is_steady = matches!(access.mode, Mode::Plain | Mode::Silent);
        let (mut content, mut source) = self.contents(state, &span);
        if !is_steady || self.is_modelled(point) {
            self.let_escape(state, content);
            content = Content::Unknown;
        }
        let is_found = content != Content::Unknown;
        let (result, bits) = (self.instruction(point).result, self.bits_of_result(point));
        let is_float =
            result.is_some_and(|it| self.function(point).registers[it] == ValueType::Float);
        let is_tracked = self.is_tracked(point) && !self.is_modelled(point);
        if !is_found && is_steady && !is_float && is_tracked {
            source = self.clobber_of(span.object);
            content = match self.initial_value(&span) {
                Some(known) => known,
                None if bits == access.size * 8 => {
                    let symbol = self.symbol(state, bits);
                    self.remember(state, &span, symbol, source);
                    symbol
                }
                None => Content::Unknown,
            };
        }
        let is_unknown = !is_found
            && state.depth() > 0
            && (source != CauseId::NONE || matches!(span.object, None | Some(Object::Behind(_))));
        let imprecision = match span.object {
            Some(object) if object == self.subject && !is_found => Imprecision::OWN_OBJECT,
            _ => Imprecision::UNKNOWN_MEMORY.only_if(is_unknown),
        };
        let cause = self.cause(point, [span.cause, source], imprecision);
        if !is_found && let Some(cell) = state.cells.last_mut().filter(|it| it.access == point) {
            cell.cause = cause;
        }
        Ok(Value { content, cause })
    }

    pub(super) fn store(
        &mut self,
        state: &mut State,
        address: Operand,
        stored: Operand,
        access: Access,
    ) -> Result<(), Halt> {
        let (point, mut value) = (state.point(), self.operand(state, stored));
        if access.mode == Mode::Silent {
            self.let_escape(state, value.content);
            return Ok(());
        }
        // Give an unknown value a symbol, so that later tests constrain the stored copy too.
        if let (Content::Unknown, Operand::Register(register)) = (value.content, stored)
            && let ValueType::Integer { .. } | ValueType::Pointer =
                self.function(point).registers[register]
            && self.is_tracked(point)
        {
            value.content = self.symbol(state, access.size * 8);
            state.set_register(register, value);
        }
        let span = self.scalar_span(state, address, access);
        self.dereference(state, &span, access)?;
        self.write(state, &span, value, access.mode == Mode::Plain)
    }

    pub(super) fn copy(
        &mut self,
        state: &mut State,
        [to, from, size]: [Operand; 3],
        mode: Mode,
    ) -> Result<(), Halt> {
        let (source, target) = (self.span(state, from, size), self.span(state, to, size));
        let (mut content, cause) = self.contents(state, &source);
        if mode == Mode::Silent {
            self.let_escape(state, content);
            return Ok(());
        }
        if self.is_copy_of_unwritten(state, &source) {
            content = Content::Undefined;
        }
        let cause = if cause == CauseId::NONE { self.clobber_of(source.object) } else { cause };
        let cause = self.cause(state.point(), [source.cause, cause], Imprecision::NONE);
        self.write(state, &target, Value { content, cause }, mode == Mode::Plain)
    }

    pub(super) fn fill(
        &mut self,
        state: &mut State,
        [to, byte, size]: [Operand; 3],
        mode: Mode,
    ) -> Result<(), Halt> {
        let span = self.span(state, to, size);
        let content = match (self.operand(state, byte).content, &span.bytes) {
            (Content::Number(0, _), Some(bytes)) => {
                Content::Number(0, (bytes.len() as u32).saturating_mul(8))
            }
            _ => Content::Unknown,
        };
        self.write(state, &span, Value::of(content), mode == Mode::Plain)
    }

    /// Executes a library call's access to a buffer. Only the first byte is certain to be read.
    pub(super) fn touch(
        &mut self,
        state: &mut State,
        address: Operand,
        size: Operand,
        effect: Touch,
    ) -> Result<(), Halt> {
        let span = self.span(state, address, size);
        match effect {
            _ if span.bits.is_empty() => Ok(()),
            Touch::Read => {
                let is_tested = |cell: &Cell| {
                    Some(cell.object) == span.object
                        && cell.part.size == 1
                        && matches!(cell.part.content, Content::Term(_))
                };
                if let Some(history) =
                    self.history.as_mut().filter(|_| state.cells.iter().any(is_tested))
                {
                    history.library_read = Some(state.point());
                }
                let first = self.scalar_span(state, address, Access::new(1, Mode::Plain));
                self.read(state, &first).map(drop)
            }
            // The library may reach the queried variable through a pointer loaded from an argument.
            _ if span.object.is_none() && self.is_given_subject(state) => Err(Halt::Unknown),
            Touch::MayWrite | Touch::Overwrite => self.write(state, &span, Value::UNKNOWN, false),
        }
    }

    /// Constrains the pointer to be non-null, since the path could not continue otherwise.
    fn dereference(&mut self, state: &mut State, span: &Span, access: Access) -> Result<(), Halt> {
        let (point, Some(Object::Behind(pointer))) = (state.point(), span.object) else {
            return Ok(());
        };
        if access.mode == Mode::Silent || !self.is_tracked(point) {
            return Ok(());
        }
        let cause = self.cause(point, [span.cause, CauseId::NONE], Imprecision::NONE);
        if let Some(history) = &mut self.history {
            history.dereferences.push((pointer, cause));
        }
        let not_null = Numbers::one(0, self.terms[pointer].bits).complement();
        self.assume(state, pointer, &not_null).then_some(()).ok_or(Halt::Contradiction)
    }

    fn is_given_subject(&self, state: &State) -> bool {
        let call = self.function(state.point()).outside_call_at(state.point().instruction);
        let mut arguments = call.iter().flat_map(|it| &it.original).flat_map(|it| &it.arguments);
        state.has_escaped
            && arguments.any(|&it| {
                self.leads_to(state, self.operand(state, it).content, |it| it == self.subject)
            })
    }

    fn scalar_span(&mut self, state: &State, address: Operand, access: Access) -> Span {
        let mut span = Self::span_of(self.operand(state, address), Some(access.size.into()));
        if let Some(bits) = access.bits.filter(|_| span.bytes.is_some()) {
            let start = span.bits.start + i64::from(bits.start);
            span.bits = start..start + i64::from(bits.len);
        }
        span
    }

    fn span(&mut self, state: &State, address: Operand, size: Operand) -> Span {
        let (size, mut address) = (self.operand(state, size), self.operand(state, address));
        address.cause = self.cause(state.point(), [address.cause, size.cause], Imprecision::NONE);
        Self::span_of(address, self.simplified(state, size.content).signed())
    }

    fn span_of(address: Value, size: Option<i64>) -> Span {
        let (object, offset) =
            address.content.pointee().map_or((None, None), |it| (Some(it.0), it.1));
        let size = size.and_then(|size| i32::try_from(size).ok()).filter(|&size| size >= 0);
        let bytes =
            offset.zip(size).and_then(|(start, size)| Some(start..start.checked_add(size)?));
        let bits = match (&bytes, offset) {
            (Some(bytes), _) => i64::from(bytes.start) * 8..i64::from(bytes.end) * 8,
            (None, Some(start)) => i64::from(start) * 8..i64::MAX,
            (None, None) => ALL_BITS,
        };
        Span { object, bytes, bits, cause: address.cause }
    }

    /// The known contents of `span`. If its bounds are unknown, all pointers in the object escape.
    fn contents(&mut self, state: &mut State, span: &Span) -> (Content, CauseId) {
        let is_own = |cell: &&Cell| Some(cell.object) == span.object;
        let Some(bytes) = &span.bytes else {
            let held: SmallVec<[_; 4]> =
                state.cells.iter().filter(is_own).map(|it| it.part.content).collect();
            held.into_iter().for_each(|content| self.let_escape(state, content));
            return (Content::Unknown, CauseId::NONE);
        };
        let (mut parts, mut cause) = (Vec::new(), CauseId::NONE);
        for cell in state.cells.iter().filter(is_own) {
            let Some(part) = cell.part.within(bytes) else { continue };
            if part.size as usize == bytes.len() {
                return (part.content, cell.cause);
            }
            parts.push(Part { offset: part.offset - bytes.start, ..part });
            cause = self.cause(state.point(), [cause, cell.cause], Imprecision::NONE);
        }
        (self.assemble(parts, bytes.len() as i32), cause)
    }

    fn clobber_of(&self, object: Option<Object>) -> CauseId {
        let history = self.history.as_ref().zip(object);
        history.and_then(|(it, object)| it.clobbers.get(&object).copied()).unwrap_or(CauseId::NONE)
    }

    /// The contents of a string constant, or of a global that nothing writes.
    fn initial_value(&mut self, span: &Span) -> Option<Content> {
        let (Some(Object::Global(global)), Some(bytes)) = (span.object, &span.bytes) else {
            return None;
        };
        if let Some(character) = self.character(global, bytes) {
            return Some(Content::Number(character.into(), 8));
        }
        let bits = u32::try_from(bytes.len() * 8).ok().filter(|&bits| bits > 0)?;
        let cell = term::Cell { root: Root::Global(global), offset: bytes.start, bits };
        let term = self.context.aliasing.read(&mut self.terms, cell);
        Some(self.content_of(term)).filter(|it| !matches!(it, Content::Term(_) | Content::Unknown))
    }

    fn character(&self, global: GlobalId, bytes: &Range<i32>) -> Option<u8> {
        let text = self.program.globals[global].initializer.as_ref()?.text.as_ref()?;
        let index = usize::try_from(bytes.start).ok().filter(|_| bytes.len() == 1)?;
        text.get(index).copied().or((index == text.len()).then_some(0))
    }

    /// Halts at the uninitialized read sought. Returns true if the read only copies unwritten bits.
    fn read(&mut self, state: &State, span: &Span) -> Result<bool, Halt> {
        let Some(object) = span.object.filter(|&it| it == self.subject || state.lacks_values(it))
        else {
            return Ok(false);
        };
        let (point, lacks_value) = (state.point(), state.lacks_value(object, &span.bits));
        let is_use = || self.context.oracle.is_use(point);
        match self.question.reads {
            Reads::At(stacks) => {
                let is_listed = || stacks.iter().any(|it| it.iter().copied().eq(state.stack()));
                if lacks_value && is_listed() {
                    return Err(Halt::Read(span.bits.start));
                }
            }
            Reads::OfElements { .. } if !overlap(&span.bits, &self.question.bits) || !is_use() => {}
            Reads::OfElements { .. } if span.bytes.is_none() => {
                if lacks_value && self.may_be_subject(state, Action::Read) {
                    return Err(Halt::UnknownIndex(span.cause));
                }
            }
            Reads::OfElements { .. } if lacks_value => return Err(Halt::Read(span.bits.start)),
            Reads::OfElements { .. } => {}
            Reads::OfCopies if lacks_value && span.bytes.is_some() && is_use() => {
                return Err(Halt::Read(span.bits.start));
            }
            Reads::OfCopies => return Ok(self.is_copy_of_unwritten(state, span)),
        }
        Ok(false)
    }

    fn is_copy_of_unwritten(&self, state: &State, span: &Span) -> bool {
        let covers = |(object, bits): &(Object, Range<i64>)| {
            Some(*object) == span.object
                && bits.start <= span.bits.start
                && span.bits.end <= bits.end
        };
        matches!(self.question.reads, Reads::OfCopies) && state.unwritten.iter().any(covers)
    }

    fn write(
        &mut self,
        state: &mut State,
        span: &Span,
        value: Value,
        is_sure: bool,
    ) -> Result<(), Halt> {
        self.give_value(state, span)?;
        self.note_write(span.object);
        let (point, is_local) = (state.point(), matches!(span.object, Some(Object::Local(..))));
        if let Some(object) = span.object {
            let bytes = span.bytes.clone().unwrap_or(ALL_BYTES);
            self.forget(state, object, &bytes, span.bytes.is_some() && is_sure);
        }
        if matches!(span.object, None | Some(Object::Behind(_))) {
            let is_given = |object| span.object.is_none() && matches!(object, Object::Global(_));
            self.forget_shared(state, point, is_given);
        }
        let is_kept = is_sure && span.bytes.is_some();
        let is_private = is_local && span.object.is_some_and(|it| !self.is_shared(state, it));
        if !is_kept || !is_private {
            self.let_escape(state, value.content);
        }
        match (value.content, span.object) {
            (Content::Undefined, Some(object)) if is_kept && is_local => {
                state.unwritten.push((object, span.bits.clone()));
            }
            _ if is_kept => {
                let cause = self.cause(point, [span.cause, value.cause], Imprecision::NONE);
                if let (Some(history), Some(object)) = (&mut self.history, span.object)
                    && matches!(value.content, Content::Unknown | Content::Aggregate(_))
                {
                    history.clobbers.insert(object, cause);
                }
                self.remember(state, span, value.content, cause);
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn note_write(&mut self, object: Option<Object>) {
        if let Some(history) = &mut self.history {
            history.has_written_object |= object == Some(self.subject);
        }
    }

    /// Marks the written bits of the queried variable, or of a copy of it, as initialized.
    fn give_value(&mut self, state: &mut State, span: &Span) -> Result<(), Halt> {
        let is_elsewhere = matches!(span.object, Some(Object::Local(..) | Object::Global(_)));
        match (span.object, self.question.reads) {
            _ if !state.is_created => Ok(()),
            (Some(object), Reads::OfCopies) if state.lacks_values(object) => {
                state.mark_written(object, &span.bits);
                if state.unwritten.is_empty() { Err(Halt::Written) } else { Ok(()) }
            }
            (Some(object), reads) if object == self.subject => match reads {
                _ if !state.lacks_value(object, &span.bits) => Ok(()),
                _ if span.bytes.is_none() && !self.may_be_subject(state, Action::Write) => Ok(()),
                Reads::At(_) | Reads::OfCopies => Err(Halt::Written),
                Reads::OfElements { .. } if span.bytes.is_none() => {
                    Err(Halt::UnknownIndex(span.cause))
                }
                Reads::OfElements { with_maybes, .. } => {
                    state.mark_written(object, &span.bits);
                    if self.history.is_none() {
                        self.ever_written.insert(span.bits.clone());
                    }
                    let goes_on = with_maybes || !state.unwritten.is_empty();
                    goes_on.then_some(()).ok_or(Halt::Written)
                }
            },
            _ if is_elsewhere => Ok(()),
            _ if self.names_subject(state, Action::Write) || self.may_write_escaped(state) => {
                Err(Halt::Unknown)
            }
            _ => Ok(()),
        }
    }

    /// Whether, by mod/ref analysis, the instruction may access the queried variable as a local of
    /// the current function or through one of its parameters (as `p->x`).
    fn names_subject(&self, state: &State, action: Action) -> bool {
        let Point { function, instruction } = state.point();
        let effects = self.memory.frames[function].effects_in(instruction..instruction + 1);
        effects.iter().any(|effect| {
            effect.action == action
                && matches!(effect.target.place, Place::Frame(it) if state.top().aliases.contains(&it))
        })
    }

    fn may_be_subject(&mut self, state: &State, action: Action) -> bool {
        self.names_subject(state, action)
            || self.touched(state.point()).intersects(&self.question.shared)
    }

    pub(super) fn may_write_escaped(&self, state: &State) -> bool {
        state.has_escaped && self.context.aliasing.may_write(state.point(), &self.question.shared)
    }

    /// Records a stored value in the state if it points to a local, or if the access is tracked.
    fn remember(&mut self, state: &mut State, span: &Span, content: Content, cause: CauseId) {
        let (Some(object), Some(bytes)) = (span.object, &span.bytes) else { return };
        if content == Content::Unknown {
            return;
        }
        let access = state.point();
        let keeps_all = self.is_tracked(access) && state.cells.len() < MAX_CELLS;
        for part in self.parts(content, bytes.start, bytes.len() as i32) {
            let is_pointer = match part.content {
                Content::Address(object, _) => matches!(object, Object::Local(..) | Object::Block),
                _ => false,
            };
            if is_pointer || keeps_all && part.content != Content::Undefined {
                // Forget the offset after an untracked `p++`, so that loop iterations can merge.
                let content = match part.content {
                    Content::Address(to, Some(_))
                        if !keeps_all && to != self.subject && self.is_step(access) =>
                    {
                        Content::Address(to, None)
                    }
                    content => content,
                };
                state.cells.push(Cell { object, part: Part { content, ..part }, cause, access });
            }
        }
    }

    /// Whether the instruction stores the result of pointer arithmetic.
    fn is_step(&self, store: Point) -> bool {
        let before = Point { instruction: store.instruction.max(1.into()) - 1, ..store };
        matches!(self.instruction(before).op, Op::Offset { step: Step::Advance { .. }, .. })
    }

    /// Forgets the contents of these bytes. Unless `is_sure` says that they are overwritten, a
    /// pointer stored there may survive untracked, so it counts as escaped.
    pub(super) fn forget(
        &self,
        state: &mut State,
        object: Object,
        bytes: &Range<i32>,
        is_sure: bool,
    ) {
        let is_hit = |cell: &mut Cell| cell.object == object && cell.part.overlaps(bytes);
        let hit: SmallVec<[Cell; 2]> = state.cells.extract_if(.., is_hit).collect();
        for cell in hit {
            let around = [i32::MIN..bytes.start, bytes.end..i32::MAX];
            let rest = around.iter().filter_map(|it| cell.part.within(it));
            state.cells.extend(rest.map(|part| Cell { part, ..cell }));
            if !is_sure {
                self.let_escape(state, cell.part.content);
            }
        }
    }

    /// Forgets the stored values that the instruction may overwrite, but only in objects that
    /// `is_given` accepts. By mod/ref analysis alone, nearly any call may write nearly any object,
    /// so two tests of one condition would never be correlated. A `Reads::OfElements` query makes a
    /// claim about all paths, so it ignores `is_given` and considers every object.
    pub(super) fn forget_shared(
        &mut self,
        state: &mut State,
        point: Point,
        is_given: impl Fn(Object) -> bool,
    ) {
        let (mut index, is_about_all) =
            (0, matches!(self.question.reads, Reads::OfElements { .. }));
        while let Some(&cell) = state.cells.get(index) {
            let is_candidate = is_about_all || is_given(cell.object);
            let is_hit = is_candidate && self.is_shared(state, cell.object) && {
                let variables = match cell.object {
                    Object::Local(depth, local) => {
                        let function = state.frames[usize::from(depth)].point.function;
                        Rc::new(self.context.aliasing.of_local(function, local).collect())
                    }
                    _ => self.touched(cell.access),
                };
                // Mod/ref sets omit library-owned memory, so assume that it is overwritten.
                variables.is_empty() || self.context.aliasing.may_write(point, &variables)
            };
            if is_hit {
                state.cells.remove(index);
                self.let_escape(state, cell.part.content);
            } else {
                index += 1;
            }
        }
    }

    /// Whether the object is a global, heap memory, or a local whose address escapes.
    fn is_shared(&self, state: &State, object: Object) -> bool {
        let Object::Local(depth, local) = object else { return true };
        let function = state.frames[usize::from(depth)].point.function;
        self.context.aliasing.of_local(function, local).next().is_some()
    }

    fn touched(&mut self, point: Point) -> Rc<FactSet> {
        let known = self.touched.entry(point);
        Rc::clone(known.or_insert_with(|| Rc::new(self.context.aliasing.touched(point))))
    }

    pub(super) fn let_escape(&self, state: &mut State, content: Content) {
        if !state.has_escaped && !self.question.shared.is_empty() {
            state.has_escaped = self.leads_to(state, content, |object| object == self.subject);
        }
    }

    /// Whether the value points to an object that `is_it` accepts, directly or through known cells.
    pub(super) fn leads_to(
        &self,
        state: &State,
        content: Content,
        is_it: impl Fn(Object) -> bool,
    ) -> bool {
        let pointees = |content| {
            let mut objects = SmallVec::<[Object; 4]>::new();
            self.for_each_part(content, |it| {
                if let Content::Address(object, _) = it {
                    objects.push(object);
                }
            });
            objects
        };
        let held = |object| {
            state
                .cells
                .iter()
                .filter(move |it| it.object == object)
                .flat_map(|it| pointees(it.part.content))
        };
        reachable(pointees(content), held).any(is_it)
    }
}
