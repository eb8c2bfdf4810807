//! Assigns points-to targets to addresses that belong to no single variable: fixed addresses such
//! as `(T *)0x40020000`, integers cast to pointers, and linker symbols such as `__start_NAME`.

use super::AssumptionKind;
use super::call_replacer::{FIXED, Linker};
use super::code_builder::Code;
use crate::program::*;

/// The name of a placeholder global: the target of `inttoptr` results. It holds no pointers.
const COMPUTED: &str = "computed address";
/// Linker symbols for the bounds of writable data. A garbage collector scans between them.
const DATA_BOUNDS: [&str; 7] =
    ["__data_start", "data_start", "__bss_start", "edata", "_edata", "end", "_end"];

impl Linker<'_> {
    /// Rewrites fixed addresses and section-bound symbols to point to everything that may be there.
    pub(super) fn resolve_addresses(&mut self) {
        let globals = self.program.globals.iter_enumerated();
        let placed: Vec<GlobalId> = globals
            .filter(|(_, global)| !["", "llvm.metadata"].contains(&&*global.section))
            .map(|(id, _)| id)
            .collect();
        for id in self.program.constants.indices() {
            let parts = match self.program.constants[id].clone() {
                Constant::Global { global, .. } => self.behind_bound(global, &placed),
                Constant::Mixed(parts) => parts.iter().map(|&part| self.placed(part)).collect(),
                _ => continue,
            };
            if !parts.is_empty() {
                self.program.constants[id] = Constant::Mixed(parts.into());
            }
        }
        let globals = &self.program.globals;
        self.foreign_globals.retain(|&id| section_bounded_by(&globals[id].symbol).is_none());
    }

    /// Whether the operand is a hard-coded address such as `(T *)0x40020000`.
    pub(super) fn is_fixed_address(&self, operand: Operand) -> bool {
        let is_fixed = |&part: &ConstantId| {
            matches!(self.program.constants[part], Constant::Global { global, .. }
                if self.program.globals[global].symbol.trim_matches(['<', '>']) == FIXED)
        };
        matches!(operand, Operand::Constant(id)
            if matches!(&self.program.constants[id], Constant::Mixed(parts) if parts.iter().all(is_fixed)))
    }

    /// Emits an `inttoptr` whose result may also point outside all variables. If it pointed only to
    /// the object that the integer came from, a write through it would wrongly be a strong update.
    pub(super) fn convert_number(&mut self, code: &mut Code, conversion: Op, result: Register) {
        let choices = [code.pointer(conversion), self.computed_address()];
        code.define(Some(result), Op::Select { condition: Operand::Opaque, choices });
    }

    /// An address outside all of the program's variables.
    pub(super) fn computed_address(&mut self) -> Operand {
        let elsewhere = self.memory_id(COMPUTED);
        self.program.globals[elsewhere].is_constant = true;
        self.global_address(elsewhere)
    }

    /// Replaces a hard-coded integer address by the address of the placeholder global `FIXED`.
    fn placed(&mut self, part: ConstantId) -> ConstantId {
        if !matches!(self.program.constants[part], Constant::Integer { .. }) {
            return part;
        }
        if !self.is_filled(FIXED) {
            let message = "is taken to be that of no variable";
            self.assume(AssumptionKind::Address, "a fixed address".to_owned(), message, None);
        }
        let global = self.memory_id(FIXED);
        self.fresh_address(global)
    }

    /// If `bound` is a section boundary like `__start_NAME`, returns the globals in that section.
    fn behind_bound(&mut self, bound: GlobalId, placed: &[GlobalId]) -> Vec<ConstantId> {
        let globals = &self.program.globals;
        let Global { symbol, section, size, .. } = &globals[bound];
        if DATA_BOUNDS.contains(&&**symbol) && globals[bound].initializer.is_none() {
            let is_data =
                |&id: &GlobalId| globals[id].variable.is_some() && !globals[id].is_constant;
            let all: Vec<GlobalId> = globals.indices().filter(is_data).collect();
            return all.into_iter().map(|member| self.fresh_address(member)).collect();
        }
        let is_foreign = !placed.is_empty() && self.foreign_globals.binary_search(&bound).is_ok();
        let named = section_bounded_by(symbol);
        let is_reached = |&member: &GlobalId| match (named, section.split_once('$')) {
            (Some(name), _) if is_foreign => globals[member].section == name,
            // On Windows, the linker lays out the sections `name$a` to `name$z` contiguously.
            (_, Some((group, _))) => globals[member].section.split('$').next() == Some(group),
            // A linker script, or macOS's `section$start`, may put the symbol in any section.
            _ => is_foreign && (size.is_none() || is_named_as_bound(symbol)),
        };
        if !is_foreign && !section.contains('$') {
            return Vec::new();
        }
        let mut members: Vec<GlobalId> = placed.iter().copied().filter(is_reached).collect();
        if named.is_none() && !members.is_empty() {
            members.push(bound);
        }
        members.into_iter().map(|member| self.fresh_address(member)).collect()
    }

    /// A new constant for the global's address, as `resolve_addresses` may rewrite the shared one.
    fn fresh_address(&mut self, global: GlobalId) -> ConstantId {
        self.program.constants.push(Constant::Global { global, offset: 0 })
    }
}

fn section_bounded_by(symbol: &str) -> Option<&str> {
    ["__start_", "__stop_"].iter().find_map(|mark| symbol.strip_prefix(mark))
}

fn is_named_as_bound(symbol: &str) -> bool {
    let is_reserved = symbol.starts_with('_') && !symbol.starts_with("_Z");
    let symbol = symbol.to_ascii_lowercase();
    let is_mark = |word| ["start", "begin", "stop", "end", "base", "limit"].contains(&word);
    is_reserved || symbol.split(['_', '$']).any(is_mark)
}
