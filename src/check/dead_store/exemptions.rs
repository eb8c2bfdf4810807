//! Recognises, by instruction patterns, the dead stores that are never reported: those that the
//! compiler or the language forces on the programmer, and constant initialisers in declarations.

use super::store::Store;
use crate::check::reported_variable::Object;
use crate::memory::{Action, Base, Effect, Owner, Place};
use crate::program::{
    Constant, GlobalId, Instruction, InstructionId, LocalId, Mode, Op, Operand, SourceVariable,
};

/// At most this many instructions of a stored expression are searched for its value's origin.
const MAX_STEPS: usize = 16;

impl Store<'_> {
    pub(super) fn is_exempt(&self, objects: &[Object]) -> bool {
        let is_excused = match self.base() {
            Some(Base::Local(local)) => self.is_initializer(local),
            // A constant that a constructor stores to a member is like a declaration's initialiser.
            Some(Base::Parameter(0)) => self.is_constant() && self.code.is_constructor(),
            _ => false,
        };
        let is_described = |object: &Object| {
            object.declaration(self.code.codebase).is_some_and(|declared| declared.file.is_some())
        };
        is_excused
            || self.stores_null_or_vtable()
            || self.stores_side_result()
            || self.stores_assembly_output()
            || self.stores_own_value()
            || self.clears_padding(objects)
            || objects.iter().any(|object| self.is_argument_list(*object))
            || self.instruction().location.is_none() && objects.iter().any(is_described)
    }

    /// Whether the store gives a local a constant at its declaration, or binds the local in a
    /// `catch` clause or a structured binding (`auto [a, b]`).
    fn is_initializer(&self, local: LocalId) -> bool {
        let Some(declared) = &self.code.function.locals[local].variable else { return true };
        if declared.file.is_none() {
            return self.is_constant() || self.stores_exception() || !self.is_ever_loaded();
        }
        self.is_constant() && self.is_at_declaration(declared)
            || self.stores_exception()
            || self.binds_tuple_element()
    }

    fn is_at_declaration(&self, declared: &SourceVariable) -> bool {
        let Some(location) = self.code.location(self.instruction()) else { return false };
        // In an initialiser list, a store and the address of its member both have the location of
        // the brace. An assignment to a member has the location of its `=`.
        let is_part_of_list = |other: &Instruction| {
            self.code.stand_together(self.instruction(), other)
                && matches!(other.op, Op::Offset { .. })
        };
        let around = self.id.index().saturating_sub(1)..=self.id.index() + 1;
        let is_list = match self.instruction().op {
            Op::Store { .. } => {
                self.code.function.instructions.raw[around].iter().any(is_part_of_list)
            }
            Op::Copy { from, .. } => self.global(from).is_some_and(|global| {
                self.code.program.globals[global].symbol.starts_with("__const.")
            }),
            _ => false,
        };
        is_list || location.line == declared.line && !self.is_written_earlier_on(location.line)
    }

    /// Whether an earlier expression on the same line writes any variable that this store writes.
    fn is_written_earlier_on(&self, line: u32) -> bool {
        let frame = self.code.frame;
        let own = frame.effect_range(self.id..self.id + 1);
        let is_written_here = |place: Place| {
            let mut here = frame.effects[own.clone()].iter();
            here.any(|it| it.action == Action::Write && it.target.place == place)
        };
        let instructions = &self.code.function.instructions;
        let is_on_line = |effect: &&Effect| {
            self.code.location(&instructions[effect.instruction]).is_some_and(|it| it.line == line)
        };
        frame.effects[..own.start].iter().rev().take_while(is_on_line).any(|it| {
            it.action == Action::Write
                && is_written_here(it.target.place)
                && !self.code.stand_together(self.instruction(), &instructions[it.instruction])
        })
    }

    /// Without debug information, a local that is never loaded is assumed to be a temporary.
    fn is_ever_loaded(&self) -> bool {
        let loads_it =
            |it: &Instruction| matches!(it.op, Op::Load { address, .. } if address == self.address);
        self.code.function.instructions.iter().any(loads_it)
    }

    pub(super) fn is_constant(&self) -> bool {
        let program = self.code.program;
        match self.instruction().op {
            Op::Store { value, .. } | Op::Fill { byte: value, .. } => self.is_fixed(value),
            Op::Copy { from, .. } => {
                self.global(from).is_some_and(|it| program.globals[it].is_constant)
            }
            _ => false,
        }
    }

    /// Whether the value is a literal, or a literal merged with the old bits around a bit-field.
    fn is_fixed(&self, value: Operand) -> bool {
        match self.code.definition(value).map(|it| &it.op) {
            Some(&Op::Binary { right, .. }) => {
                matches!(self.instruction().op, Op::Store { access, .. } if access.bits.is_some())
                    && is_literal(right)
            }
            _ => is_literal(value),
        }
    }

    fn stores_null_or_vtable(&self) -> bool {
        let Op::Store { value, .. } = self.instruction().op else { return false };
        let program = self.code.program;
        matches!(value, Operand::Constant(id) if program.constants[id] == Constant::Null)
            || self.global(value).is_some_and(|global| {
                let global = &program.globals[global];
                global.is_vtable || global.symbol.starts_with("_ZTV")
            })
    }

    /// The compiler turns the out-parameter of `modf`, `__builtin_add_overflow` or a
    /// compare-and-swap into a store.
    fn stores_side_result(&self) -> bool {
        let source = |value: Operand| self.code.definition(value).map(|source| &source.op);
        let Some(&Op::Extract { aggregate, .. }) = self.value().and_then(source) else {
            return false;
        };
        match source(aggregate) {
            Some(&Op::Insert { value, .. }) => {
                matches!(source(value), Some(Op::Load { access, .. }) if access.mode == Mode::Atomic)
            }
            other => matches!(other, Some(Op::Mix(_))),
        }
    }

    /// Inline assembly must declare each operand that it changes as an output, even if unneeded.
    fn stores_assembly_output(&self) -> bool {
        let function = self.code.function;
        let inner = |&id: &InstructionId| match function.instructions[id].op {
            Op::Extract { aggregate: whole, .. } | Op::Convert { value: whole, .. } => {
                self.code.defined_at(whole)
            }
            _ => None,
        };
        let sources =
            std::iter::successors(self.value().and_then(|it| self.code.defined_at(it)), inner);
        sources
            .take(MAX_STEPS)
            .any(|id| function.outside_call_at(id).is_some_and(|it| it.is_assembly))
    }

    /// `int x = x` is an idiom to silence a compiler's uninitialized-variable warning.
    fn stores_own_value(&self) -> bool {
        let source = self.value().and_then(|it| self.code.definition(it));
        source
            .is_some_and(|it| matches!(it.op, Op::Load { address, .. } if address == self.address))
    }

    /// Whether a `memset` also clears padding, which matters if the struct is sent or compared.
    fn clears_padding(&self, objects: &[Object]) -> bool {
        let Op::Fill { size, .. } = self.instruction().op else { return false };
        let same_owner = |one: &Object, other: &Object| {
            one.variable(self.code.codebase).owner == other.variable(self.code.codebase).owner
        };
        objects.chunk_by(same_owner).any(|parts| {
            let variables = parts.iter().map(|part| part.variable(self.code.codebase));
            let bits = variables.clone().filter_map(|it| it.extent.exact_bits());
            let covered: i64 = bits.map(|(start, end)| end - start).sum();
            variables.clone().any(|it| it.leaf.is_some())
                && self.code.program.integer(size).is_none_or(|size| covered / 8 < size)
        })
    }

    /// `va_arg` advances its `va_list`, even after the last argument.
    fn is_argument_list(&self, object: Object) -> bool {
        matches!(object.variable(self.code.codebase).owner, Owner::Local(function, local)
            if self.code.program.functions[function].locals[local].is_argument_list)
    }

    /// Whether the store binds `e` in `catch (Error &e)`. Our IR fetches `e` by a `Silent` load.
    fn stores_exception(&self) -> bool {
        let value = match self.instruction().op {
            Op::Store { value, access, .. } if access.bits.is_none() => value,
            Op::Copy { from, .. } => from,
            _ => return false,
        };
        let is_here = |it: &Instruction| self.code.stand_together(it, self.instruction());
        let parts = self.code.expression(value, |it| is_here(it) && !matches!(it.op, Op::Call(_)));
        parts.take(MAX_STEPS).map(|id| &self.code.function.instructions[id]).any(|it| {
            is_here(it) && matches!(it.op, Op::Load { access, .. } if access.mode == Mode::Silent)
        })
    }

    /// Whether the store binds a name in `auto [a, b]`, where even unneeded elements must be named.
    /// The compiler calls `get` for each element, at the source location of the element's name.
    fn binds_tuple_element(&self) -> bool {
        let Op::Store { value, .. } = self.instruction().op else { return false };
        self.code.definition(value).is_some_and(|source| {
            let Op::Call(call) = &source.op else { return false };
            let callee = self.code.program.function_named_by(call.callee);
            self.code.stand_together(source, self.instruction())
                && callee.is_some_and(|it| self.code.program.functions[it].symbol.contains("3getI"))
        })
    }

    fn global(&self, operand: Operand) -> Option<GlobalId> {
        match self.code.base(operand) {
            Some(Base::Global(global)) if is_literal(operand) => Some(global),
            _ => None,
        }
    }
}

/// Our IR represents floating-point constants as `Operand::Opaque`.
fn is_literal(operand: Operand) -> bool {
    matches!(operand, Operand::Constant(_) | Operand::Opaque)
}
