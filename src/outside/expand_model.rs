//! Expands a library function's model into the instructions that replace one call. With the model
//! `read data[size]`, the call `checksum(p, 16)` becomes a read of 16 bytes at `p`. *Unknown code*
//! has neither body nor model. A *synthetic global* represents memory outside the program.

use std::{iter, mem};

use smallvec::{SmallVec, smallvec};

use super::call_replacer::{LIBRARY, Linker, Site};
use super::code_builder::{Code, outside_call};
use super::format_string::{self, Use};
use super::models::{Callback, Condition, Expression, Hook, Model, Region, Statement};
use crate::program::*;

/// The synthetic global that holds the addresses the program has printed, as with `%p`.
pub(super) const PRINTED: &str = "_printed";
/// The synthetic global that a pointer read by `scanf("%p")` may target, besides printed addresses.
const FOREIGN: &str = "_foreign";

/// The operands that a model's expression may evaluate to: `a | b` gives two.
type Values = SmallVec<[Operand; 2]>;

impl Linker<'_> {
    pub(super) fn run_hook(&mut self, code: &mut Code, hook: Hook, site: &Site) {
        expand(self, code, self.models.of_hook(hook), site);
    }
}

pub(super) fn expand(linker: &mut Linker, code: &mut Code, model: &Model, site: &Site) {
    let mut expansion = Expansion {
        linker,
        code,
        site,
        scope: Scope::default(),
        result: site.result_address,
        undefined_result: site.result,
        unwritten_result: site.result_address,
    };
    expansion.run(model, site.arguments, site.further);
    let Expansion { undefined_result, unwritten_result, .. } = expansion;
    if let Some(address) = unwritten_result {
        code.touch(address, Touch::MayWrite);
    }
    let Some(result) = undefined_result else { return };
    let sources = if code.registers[result] == ValueType::Pointer {
        vec![linker.memory(LIBRARY)]
    } else if model.statements.is_empty() {
        // A pure function such as `htonl` or `labs`. Its result derives from its integer arguments,
        // which may carry bits of an address.
        let is_number = |argument: &Operand| match *argument {
            Operand::Register(it) => matches!(code.registers[it], ValueType::Integer { .. }),
            Operand::Constant(_) => linker.may_be_address(code, *argument),
            Operand::Local(_) | Operand::Opaque => false,
        };
        site.all_arguments().filter(is_number).collect()
    } else {
        Vec::new()
    };
    code.define(Some(result), Op::Mix(sources.into()));
}

struct Expansion<'a, 'm> {
    linker: &'a mut Linker<'m>,
    code: &'a mut Code,
    site: &'a Site<'a>,
    scope: Scope,
    result: Option<Operand>,
    /// The call's result register, until an emitted instruction defines it.
    undefined_result: Option<Register>,
    /// The `sret` address, until the model uses `result`. If still set at the end, a write to the
    /// address is emitted.
    unwritten_result: Option<Operand>,
}

#[derive(Default)]
struct Scope {
    /// The values of the model's parameters, then of its `let` variables.
    variables: Vec<Operand>,
    /// The arguments that `...` stands for.
    rest: Vec<Operand>,
    /// In the body generated for a variadic function, one operand for all its variadic arguments.
    further: Option<Operand>,
}

impl Expansion<'_, '_> {
    fn run(&mut self, model: &Model, arguments: &[Operand], further: Option<Operand>) {
        let (named, rest) = arguments.split_at(model.parameters.min(arguments.len()));
        let mut variables = named.to_vec();
        variables.resize(model.parameters, further.unwrap_or(Operand::Opaque));
        let outer =
            mem::replace(&mut self.scope, Scope { variables, rest: rest.to_vec(), further });
        for statement in &model.statements {
            self.statement(statement);
        }
        self.scope = outer;
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Touch(effect, region) => self.touch_region(*effect, region),
            Statement::Set(region) => {
                let address = self.value(&region.address);
                let is_variable =
                    matches!(address, Operand::Local(_)) || self.global_at(address).is_some();
                let effect = if is_variable { Touch::Overwrite } else { Touch::MayWrite };
                self.touch_region(effect, region);
            }
            Statement::Let(value) => {
                let value = self.value(value);
                self.scope.variables.push(value);
            }
            Statement::Result(value) => self.set_result(value),
            Statement::Store { value, address } => self.store(value, address),
            Statement::Copy { from, to, mode } => {
                let (size, from) = (self.size(from), self.value(&from.address));
                let to = self.value(to);
                self.code.emit(Op::Copy { to, from, size, mode: *mode });
            }
            Statement::Fill { region, byte } => {
                let (size, to) = (self.size(region), self.value(&region.address));
                let byte = self.value(byte);
                self.code.emit(Op::Fill { to, byte, size, mode: Mode::Plain });
            }
            Statement::Escape(value) => {
                self.addresses(value).into_iter().for_each(|one| self.code.emit(Op::Escape(one)));
            }
            Statement::Evaluate(value) => drop(self.values(value)),
            Statement::Interrupt(callback) => {
                let before = self.code.instructions.len();
                self.call(Timing::Detached, callback);
                self.linker.program.shares_thread_locals |= self.code.instructions.len() > before;
            }
            Statement::When(condition, statements) => {
                if self.holds(condition) {
                    statements.iter().for_each(|statement| self.statement(statement));
                }
            }
            Statement::AtExit(callback) => self.register_exit_handler(callback),
            Statement::Print { format, arguments } => {
                let uses = self.text(format).and_then(format_string::printed);
                self.follow_format(uses, arguments, &[Use::Read, Use::Write(None), Use::Number]);
                let values = self.values(arguments);
                self.run_hook(Hook::Print, &values);
            }
            Statement::Scan { format, arguments } => {
                let pointer_size = self.linker.program.pointer_size;
                let uses =
                    self.text(format).and_then(|it| format_string::scanned(it, pointer_size));
                if uses.is_none() {
                    // An unparsed format may contain `%ms`, which returns a new buffer.
                    let buffer = self.linker.memory("text");
                    for address in self.addresses(arguments) {
                        self.linker.store(self.code, address, buffer);
                    }
                }
                self.follow_format(uses, arguments, &[Use::Write(None), Use::Address]);
            }
            Statement::Use { model, arguments } => {
                let mut values = Vec::new();
                let mut further = None;
                for argument in arguments {
                    if let Expression::Rest = argument {
                        values.extend(&self.scope.rest);
                        further = self.scope.further;
                    } else {
                        values.push(self.value(argument));
                    }
                }
                self.run(self.linker.models.get(*model), &values, further);
            }
            Statement::Unknown => {
                let site = Site { arguments: &[], further: None, result: None, ..*self.site };
                self.linker.call_synthetic(self.code, self.linker.synthetics.unknown_code, &site);
            }
            Statement::MayThrow if self.site.never_unwinds => {}
            Statement::MayThrow => {
                self.run_hook(Hook::Throw, &[]);
                self.code.emit(Op::Unwind { landing: self.site.landing });
            }
            Statement::MayLongJump => self.code.emit(Op::LongJump),
            Statement::MayExit => self.linker.call_shutdown(self.code, Timing::Repeated),
            Statement::Exit => self.linker.exit(self.code),
            Statement::Stop => self.code.emit(Op::Stop),
        }
    }

    fn run_hook(&mut self, hook: Hook, arguments: &[Operand]) {
        self.run(self.linker.models.of_hook(hook), arguments, None);
    }

    fn holds(&mut self, condition: &Condition) -> bool {
        match condition {
            Condition::Within(value, range) => {
                let value = self.value(value);
                self.linker.program.integer(value).is_some_and(|value| range.contains(&value))
            }
            Condition::Filled(name) => self.linker.is_filled(name),
        }
    }

    fn store(&mut self, source: &Expression, target: &Expression) {
        let value = self.value(source);
        if !self.linker.may_be_address(self.code, value) {
            return;
        }
        for address in self.addresses(target) {
            self.linker.store(self.code, address, value);
        }
        if is_public_memory(target) && !matches!(source, Expression::Memory(_)) {
            self.linker.keep(self.code, value);
        }
    }

    fn set_result(&mut self, expression: &Expression) {
        let first_new = self.code.instructions.len();
        let value = self.value(expression);
        self.result = Some(value);
        if let Some(object) = self.site.result_address
            && self.linker.may_be_address(self.code, value)
        {
            // Some targets return even a one-pointer struct, such as an iterator, via `sret`.
            self.linker.store(self.code, object, value);
        }
        let Some(register) = self.undefined_result.take() else { return };
        let ty = self.code.registers[register];
        let is_direct = match expression {
            Expression::SetJump => true,
            // Copy the value to another register. Points-to analysis would treat a call through the
            // register that `Op::Escaped` defines as a call made by unknown code.
            Expression::Escaped => false,
            _ => ty == ValueType::Pointer,
        };
        match self.code.instructions.raw[first_new..].last_mut() {
            // Let the last instruction define the call's result, without a copy. A `malloc` wrapper
            // is recognised only if it directly returns the register that `Op::Allocate` defines.
            Some(last) if is_direct && last.result.map(Operand::Register) == Some(value) => {
                last.result = Some(register);
                self.code.registers.pop();
                self.result = Some(Operand::Register(register));
            }
            _ if ty == ValueType::Pointer => {
                let conversion = Conversion::Reinterpret;
                self.code.define(Some(register), Op::Convert { value, conversion });
            }
            _ => self.code.define(Some(register), Op::Mix([value].into())),
        }
    }

    fn touch_region(&mut self, mut effect: Touch, region: &Region) {
        let size = self.size(region);
        let candidates = self.values(&region.address);
        let is_exact = candidates.len() == 1 && self.linker.program.integer(size).is_some();
        if effect == Touch::Overwrite && !is_exact {
            effect = Touch::MayWrite;
        }
        for address in candidates {
            self.touch(address, size, effect);
        }
    }

    fn touch(&mut self, address: Operand, size: Operand, effect: Touch) {
        let is_constant = self.global_at(address).is_some_and(|(global, _)| global.is_constant);
        if !is_constant && self.linker.may_be_address(self.code, address) {
            self.code.emit(Op::Touch { address, size, effect });
        }
    }

    /// Emits what a format string does with each argument. If conversions and arguments cannot be
    /// paired, every conversion applies to all arguments.
    fn follow_format(&mut self, uses: Option<Vec<Use>>, arguments: &Expression, worst: &[Use]) {
        let is_in_order = matches!(arguments, Expression::Rest) && self.scope.further.is_none();
        let values = self.values(arguments);
        let pairs: Vec<(Operand, Use)> = match uses {
            Some(uses) if is_in_order => iter::zip(values, uses).collect(),
            _ => {
                let mut uses = uses.unwrap_or_else(|| worst.to_vec());
                uses.dedup();
                uses.iter().flat_map(|&used| values.iter().map(move |&one| (one, used))).collect()
            }
        };
        for (address, used) in pairs {
            match used {
                Use::Nothing => {}
                Use::Number => {
                    if self.linker.may_be_address(self.code, address) {
                        let printed = self.linker.memory(PRINTED);
                        self.linker.store(self.code, printed, address);
                    }
                }
                Use::Address => {
                    let (printed, word) =
                        (self.linker.memory(PRINTED), self.linker.program.pointer_size);
                    let value = self.code.pointer(self.linker.load_op(printed));
                    let foreign = self.linker.memory(FOREIGN);
                    let value = self.code.any_of(&[value, foreign]);
                    self.linker.store(self.code, address, value);
                    let size = self.linker.integer(word.into());
                    self.touch(address, size, Touch::MayWrite);
                }
                Use::Read => self.touch(address, Operand::Opaque, Touch::Read),
                Use::Write(size) => {
                    let size =
                        size.map_or(Operand::Opaque, |size| self.linker.integer(size.into()));
                    self.touch(address, size, Touch::MayWrite);
                }
            }
        }
    }

    /// Stores an exit handler and its arguments in synthetic globals private to this `atexit` call
    /// site, so that a destructor is called only with the object that it was registered for.
    fn register_exit_handler(&mut self, callback: &Callback) {
        let handler = self.linker.exit_handlers.len();
        let mut cells = Vec::new();
        for part in iter::once(&callback.callee).chain(&callback.arguments) {
            let cell = self.linker.memory(&format!("exit handler {handler}.{}", cells.len()));
            let value = self.value(part);
            self.linker.store(self.code, cell, value);
            cells.push(cell);
        }
        self.linker.exit_handlers.push(cells);
    }

    fn text(&mut self, expression: &Expression) -> Option<&[u8]> {
        let address = self.value(expression);
        let (global, offset) = self.global_at(address)?;
        let text = global.initializer.as_ref()?.text.as_ref()?;
        text.get(usize::try_from(offset).ok()?..)
    }

    fn global_at(&self, address: Operand) -> Option<(&Global, i64)> {
        let program = &self.linker.program;
        let Constant::Global { global, offset } = *program.constant(address)? else { return None };
        Some((&program.globals[global], offset))
    }

    fn size(&mut self, region: &Region) -> Operand {
        let size = region.size.as_ref().map_or(Operand::Opaque, |size| self.value(size));
        let is_boundless = self.linker.program.integer(size).is_some_and(|size| size < 0);
        if is_boundless { Operand::Opaque } else { size }
    }

    fn value(&mut self, expression: &Expression) -> Operand {
        let values = self.values(expression);
        self.code.any_of(&values)
    }

    fn addresses(&mut self, expression: &Expression) -> Values {
        let mut values = self.values(expression);
        values.retain(|value| self.linker.may_be_address(self.code, *value));
        values
    }

    fn values(&mut self, expression: &Expression) -> Values {
        let value = match expression {
            Expression::Variable(index) => self.scope.variables[*index],
            Expression::Rest => {
                return self.scope.rest.iter().copied().chain(self.scope.further).collect();
            }
            Expression::Result => {
                self.unwritten_result.take_if(|&mut address| Some(address) == self.result);
                self.result.unwrap_or(Operand::Opaque)
            }
            Expression::Number(number) => self.linker.integer(*number),
            Expression::Word => self.linker.integer(self.linker.program.pointer_size.into()),
            Expression::Memory(name) => self.linker.memory(name),
            Expression::Content(name) if !self.linker.is_filled(name) => return Values::new(),
            Expression::Content(name) => {
                let address = self.linker.memory(name);
                self.code.pointer(self.linker.load_op(address))
            }
            Expression::Own(symbol) => match self.linker.own_functions.get(symbol) {
                Some(&function) => self.linker.function_address(function),
                None => return Values::new(),
            },
            Expression::Escaped => self.code.pointer(Op::Escaped),
            Expression::SetJump => self.code.pointer(Op::SetJump),
            Expression::Either(choices) => {
                let mut all: Values = choices.iter().flat_map(|it| self.values(it)).collect();
                // Drop null from the choices if another choice may be an address.
                if all.iter().any(|&it| self.linker.may_be_address(self.code, it)) {
                    let is_null = |it| self.linker.program.integer(it) == Some(0);
                    all.retain(|it| !is_null(*it));
                }
                return all;
            }
            Expression::Load(address) => {
                return self.derive(address, |linker, it| linker.load_op(it));
            }
            Expression::SizeOf(ty) => match ty.size(&self.linker.program) {
                Some(size) => self.linker.integer(size.into()),
                None => Operand::Opaque,
            },
            Expression::Inside { array, element_size } => {
                let (whole, size) = (self.size(array), self.value(element_size));
                let [whole, size] = [whole, size].map(|it| {
                    self.linker.program.integer(it).and_then(|it| u32::try_from(it).ok())
                });
                let (index, size) = (Operand::Opaque, size.unwrap_or(1));
                let step = match whole.and_then(|whole| whole.checked_div(size)) {
                    Some(count) => Step::Element { index, size, count },
                    None => Step::Advance { index, size },
                };
                return self.derive(&array.address, |_, base| Op::Offset { base, step });
            }
            Expression::Anywhere(base) => return self.derive(base, |_, it| Op::Mix([it].into())),
            Expression::Sum(terms) => self.sum(terms),
            Expression::Product(factors) => {
                let factors = factors.each_ref().map(|factor| self.value(factor));
                let [left, right] = factors.map(|factor| self.linker.program.integer(factor));
                let product = left.zip(right).and_then(|(left, right)| left.checked_mul(right));
                product.map_or(Operand::Opaque, |product| self.linker.integer(product))
            }
            Expression::Allocate { size, is_initialized } => {
                let size = size.as_ref().map_or(Operand::Opaque, |size| self.value(size));
                self.code.pointer(Op::Allocate { size, is_initialized: *is_initialized })
            }
            Expression::Call(timing, callback) => {
                return self.call(*timing, callback).into_iter().collect();
            }
        };
        smallvec![value]
    }

    /// Evaluates `from`, and emits `op` on each of its possible values that may be an address.
    fn derive(&mut self, from: &Expression, op: impl Fn(&Linker, Operand) -> Op) -> Values {
        let addresses = self.addresses(from);
        addresses.into_iter().map(|address| self.code.pointer(op(self.linker, address))).collect()
    }

    fn sum(&mut self, terms: &[Expression; 2]) -> Operand {
        let [base, index] = terms.each_ref().map(|term| self.value(term));
        let [left, right] = [base, index].map(|term| self.linker.program.integer(term));
        if let Some(sum) = left.zip(right).and_then(|(left, right)| left.checked_add(right)) {
            return self.linker.integer(sum);
        }
        if !self.linker.may_be_address(self.code, base) {
            return Operand::Opaque;
        }
        let field = right.and_then(|offset| u32::try_from(offset).ok());
        let step = field.map_or(Step::Advance { index, size: 1 }, Step::Field);
        self.code.pointer(Op::Offset { base, step })
    }

    /// Emits a call of the callback and returns its result, or `None` if the callee is no address.
    fn call(&mut self, timing: Timing, callback: &Callback) -> Option<Operand> {
        let callees = self.addresses(&callback.callee);
        if callees.is_empty() {
            return None;
        }
        let callee = self.code.any_of(&callees);
        let arguments: Vec<Operand> = callback.arguments.iter().map(|it| self.value(it)).collect();
        let landing = self.site.landing.filter(|_| timing != Timing::Detached);
        let mut call = outside_call(callee, &arguments, timing, landing);
        call.never_unwinds = self.site.never_unwinds;
        Some(self.code.pointer(Op::Call(call)))
    }
}

/// Whether the address is in library memory that unknown code can read: `@name`, but not `@_name`.
fn is_public_memory(address: &Expression) -> bool {
    match address {
        Expression::Memory(name) => !name.starts_with('_'),
        Expression::Anywhere(inner) => is_public_memory(inner),
        Expression::Inside { array, .. } => is_public_memory(&array.address),
        Expression::Sum(terms) => is_public_memory(&terms[0]),
        Expression::Either(choices) => choices.iter().any(is_public_memory),
        _ => false,
    }
}
