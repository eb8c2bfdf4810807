//! Resolves the name in an `--expect` or `--expect-not` assertion to variables, functions or a
//! line, and finds the nearest place at which the sliced value flows through one of them.

use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::source_names::callee_name;
use crate::algebra::FactSet;
use crate::analyses::values::{Storage, Trace, TransferKind};
use crate::analyses::{Flow, is_or_is_in};
use crate::analyzer::Analyzer;
use crate::memory::{Locations, Owner};
use crate::program::{FileId, FunctionId, Program, RoutineId, Shape, TypeId};
use crate::query::{Evaluator, QueryError, StackGraph};
use crate::text::did_you_mean;

/// What an expectation names: memory, functions or a line.
#[derive(Default)]
pub(crate) struct ExpectedName {
    /// The non-local memory with that name: globals, heap members, escaped locals, library objects.
    shared: FactSet,
    locals: FxHashSet<(FunctionId, u32)>,
    routines: FxHashSet<RoutineId>,
    /// The library functions (those without a body) that have the name.
    callees: FxHashSet<FunctionId>,
    lines: FxHashSet<(FileId, u32)>,
}

impl ExpectedName {
    /// Resolves `text` to every variable and function of that name. The name of a `char` pointer
    /// also stands for the characters that it points to.
    pub(crate) fn new(
        analyzer: &Analyzer,
        stacks: &StackGraph,
        text: &str,
    ) -> Result<Self, QueryError> {
        let (program, mut expected) = (&analyzer.flow.program, Self::default());
        expected.add_code(program, text)?;
        let is_code = !(expected.routines.is_empty()
            && expected.callees.is_empty()
            && expected.lines.is_empty());
        match analyzer.resolver().select(Some(stacks), &[text.to_owned()], true) {
            Ok(_) => expected.add_memory(analyzer, stacks, text),
            Err(_) if is_code => {}
            Err(QueryError::Unknown(message))
                if text.chars().all(|it| it.is_alphanumeric() || it == '_') =>
            {
                let names: Vec<_> =
                    program.functions.indices().map(|it| callee_name(program, it)).collect();
                let hint = message.find("; ").map(|at| message[at..].to_owned());
                let hint =
                    hint.unwrap_or_else(|| did_you_mean(text, names.iter().map(String::as_str)));
                return Err(QueryError::Unknown(format!(
                    "the program has no variable or function `{text}`{hint}"
                )));
            }
            Err(error) => return Err(error),
        }
        Ok(expected)
    }

    fn add_code(&mut self, program: &Program, text: &str) -> Result<(), QueryError> {
        let scoped = format!("::{text}");
        let is_it = |name: &str| name == text || name.ends_with(&scoped);
        let routines = program
            .routines
            .iter_enumerated()
            .filter(|(_, it)| is_it(&it.name) || it.symbol == text);
        self.routines.extend(routines.map(|it| it.0));
        let declared = program.functions.iter_enumerated().filter(|(_, it)| it.routine.is_none());
        let declared =
            declared.filter(|&(id, it)| it.symbol == text || is_it(&callee_name(program, id)));
        self.callees.extend(declared.map(|it| it.0));
        if let Some((file, Ok(line))) =
            text.rsplit_once(':').map(|(file, line)| (file, line.parse()))
            && !text.starts_with("heap@")
        {
            let files = program
                .files
                .iter_enumerated()
                .filter(|(_, it)| Path::new(&it.full_path()).ends_with(file));
            self.lines.extend(files.map(|it| (it.0, line)));
            if !program.locations.iter().any(|it| self.lines.contains(&(it.file, it.line))) {
                return Err(QueryError::Unknown(format!("the program has no code at `{text}`")));
            }
        }
        Ok(())
    }

    fn add_memory(&mut self, analyzer: &Analyzer, stacks: &StackGraph, text: &str) {
        let Flow { program, memory, .. } = &analyzer.flow;
        let evaluator = Evaluator { flow: &analyzer.flow, stacks: Some(stacks) };
        let mut found = Vec::new();
        let behind = Self::text_behind(analyzer, stacks, text);
        for denoted in [Some(text), behind.as_deref()].into_iter().flatten() {
            if let Ok(Some(denoted)) = evaluator.denotation(denoted) {
                found.extend(denoted.variables.iter().map(|it| it.0));
                self.shared.union_with(&denoted.unlisted.library);
            }
        }
        let frames = memory.frames.iter_enumerated().map(|(id, it)| (Some(id), &it.variables));
        for (function, variables) in frames.chain([(None, &memory.shared)]) {
            for (variable, number) in variables.iter().zip(0..) {
                let Some(name) =
                    memory.name(program, variable).filter(|it| is_or_is_in(&it.to_string(), text))
                else {
                    continue;
                };
                found.push((function, number));
                let place = match variable.owner {
                    Owner::Local(function, local) => {
                        Locations::of_local(0, analyzer.flow.entry_point(function), local)
                    }
                    Owner::Global(global) => Locations::of_global(global),
                    _ => continue,
                };
                if is_text_pointer(program, name.ty) {
                    let place = place.element(1, None, Some(variable.extent.hull_bits().0 / 8));
                    Evaluator { stacks: None, ..evaluator }.with_locator(|locator| {
                        let characters = locator.load(&place);
                        self.shared.union_with(&locator.untracked(&characters).library);
                        found.extend(locator.variables(characters.first_byte(), None));
                    });
                }
            }
        }
        for (function, variable) in found {
            let Some(function) = function else {
                self.shared.insert(variable);
                continue;
            };
            self.locals.insert((function, variable));
            let escaped_locals = memory.frames[function].escaped_locals.iter();
            self.shared
                .extend(escaped_locals.filter(|it| it.frame == variable).map(|it| it.shared));
        }
    }

    /// If the expression `text` is a character pointer, returns `(text)[i]`: the string itself.
    pub(crate) fn text_behind(
        analyzer: &Analyzer,
        stacks: &StackGraph,
        text: &str,
    ) -> Option<String> {
        let denoted =
            Evaluator { flow: &analyzer.flow, stacks: Some(stacks) }.denotation(text).ok()??;
        is_text_pointer(&analyzer.flow.program, denoted.ty).then(|| format!("({text})[i]"))
    }

    /// The first step of the trace at which the value flows through the named memory or code.
    pub(super) fn nearest(&self, trace: &Trace) -> Option<u32> {
        let (program, mut known) = (trace.values.program, FxHashMap::default());
        let mut is_it = |function: FunctionId, storage: Storage| match storage {
            Storage::Frame(variable) => self.locals.contains(&(function, variable)),
            _ => {
                storage.is_shared()
                    && *known
                        .entry(storage)
                        .or_insert_with(|| trace.values.is_among(storage, &self.shared))
            }
        };
        (0..trace.len()).find(|&id| {
            let Some(event) = trace.event(id) else {
                return trace
                    .holder(id)
                    .is_some_and(|(function, storage)| is_it(function, storage));
            };
            let location = event.location.map(|id| program.locations[id]);
            let mut places =
                std::iter::successors(location, |it| Some(program.locations[it.inlined_at?]));
            let host = program.functions[event.point.function].routine;
            matches!(event.kind, TransferKind::Model(callee) if self.callees.contains(&callee))
                || host.is_some_and(|it| self.routines.contains(&it))
                || places.any(|it| {
                    self.routines.contains(&it.routine) || self.lines.contains(&(it.file, it.line))
                })
                || trace.is_forward
                    && event.written.iter().any(|&it| is_it(event.point.function, it))
        })
    }
}

/// Whether the type is a pointer to characters, bytes or `void`.
fn is_text_pointer(program: &Program, ty: Option<TypeId>) -> bool {
    let types = &program.types;
    let is_byte =
        |ty: TypeId| matches!(types[ty].shape, Shape::Integer { .. }) && types[ty].size_bits == 8;
    matches!(ty.and_then(|it| types.get(it)).map(|it| &it.shape), Some(&Shape::Pointer(pointee)) if pointee.is_none_or(is_byte))
}
