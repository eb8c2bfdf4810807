//! Groups the steps (automaton *transitions*) of a slice's search by source line. Each line appears
//! once, as a child of the line from which it was first reached, giving a breadth-first tree.

use rustc_hash::FxHashMap;

use super::source_names::{callee_name, name_of, variable_of};
use crate::analyses::values::{Event, Storage, Trace, TransferKind, ValueOrigin};
use crate::memory::{Memory, Owner, Variable};
use crate::program::{FileId, FunctionId, Program, RoutineId};
use crate::query::Position;

/// A line that copies a large struct lists at most this many of its members.
const MAX_NOTES: usize = 32;

/// One line of a [`Slice`](super::Slice).
#[derive(Clone, Debug)]
pub struct SliceLine {
    pub(crate) position: Position,
    /// The index of the line from which this one was reached; `None` for the slicing criterion.
    pub(crate) parent: Option<usize>,
    /// The depth in the tree, from 1. A line in a system header is as deep as its parent.
    pub(crate) depth: u32,
    pub(crate) notes: Vec<Note>,
    pub(crate) is_branch: bool,
    pub(crate) is_in_header: bool,
    /// The transition that `--why` explains: the one with the line's highest-priority
    /// `ValueOrigin`, or else the first transition on the line.
    pub(super) transition: Option<u32>,
}

/// A note on a line: a variable that it writes, how the sliced value originates there, or both.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Note {
    pub variable: Option<String>,
    pub origin: Option<ValueOrigin>,
    /// The library function that produces the value, if it originates in one.
    pub callee: Option<String>,
}

impl SliceLine {
    /// The source position at which the slice first reached this line.
    pub fn position(&self) -> &Position {
        &self.position
    }

    /// The variables that receive the sliced value, or a part of it, on this line.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        let all = || self.notes.iter().filter_map(|note| note.variable.as_deref());
        all()
            .enumerate()
            .filter(move |&(at, name)| !all().take(at).any(|it| it == name))
            .map(|it| it.1)
    }

    /// The ways in which the sliced value may originate on this line: as input, a constant, etc.
    pub fn origins(&self) -> impl Iterator<Item = ValueOrigin> {
        let mut origins: Vec<_> = self.notes.iter().filter_map(|note| note.origin).collect();
        origins.sort_unstable();
        origins.dedup();
        origins.into_iter()
    }

    fn note(&mut self, note: Note) {
        let says_something = note.variable.is_some() || note.origin.is_some();
        let is_new_origin = || self.notes.iter().all(|known| known.origin != note.origin);
        if says_something
            && !self.notes.contains(&note)
            && (self.notes.len() < MAX_NOTES || is_new_origin())
        {
            self.notes.push(note);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Line(FileId, u32, Option<RoutineId>),
    /// A stand-in for a line, for code in this function that has no line in the debug information.
    Function(FunctionId),
}

/// What a transition inherits from its predecessor in the search.
#[derive(Clone, Copy, Default)]
struct Inherited {
    line: Option<u32>,
    /// The latest transition at which the value was in a variable, used to get the variable's name.
    holder: Option<u32>,
    /// Whether the line wrote to unnamed memory, such as `*p`. If so, the line is labelled with the
    /// next named variable in which the search finds the value.
    lacks_name: bool,
}

/// The source lines that a search visited, the nearest to the slicing criterion first.
pub(super) fn of(trace: &Trace) -> Vec<SliceLine> {
    let _span = tracing::info_span!("lines").entered();
    let (program, memory) = (trace.values.program, trace.values.memory);
    let (mut lines, mut numbers) = (Vec::<SliceLine>::new(), FxHashMap::<Key, u32>::default());
    let mut inherited: Vec<Inherited> = Vec::with_capacity(trace.len() as usize);
    // The same event under another stack adds nothing to its line.
    let mut known = FxHashMap::<_, Inherited>::default();
    for id in 0..trace.len() {
        if let Some(&same) = known.get(&trace.top(id)) {
            inherited.push(same);
            continue;
        }
        let mut own = trace.before(id).map(|it| inherited[it as usize]).unwrap_or_default();
        if let Some(holder) = trace.holder(id) {
            own.holder = Some(id);
            if own.lacks_name
                && let Some((line, name)) = own.line.zip(name_of(program, memory, holder))
            {
                lines[line as usize].note(Note {
                    variable: Some(name),
                    origin: None,
                    callee: None,
                });
                own.lacks_name = false;
            }
        }
        if let Some(event) = trace.event(id) {
            let mut names = written_names(trace, &event, own.holder);
            let is_unnamed = |it| {
                is_memory(it)
                    && variable_of(memory, event.point.function, it)
                        .is_none_or(|it| memory.name(program, it).is_none())
            };
            let key = key_of(program, memory, &event, !names.is_empty());
            let is_silent = key.is_none() && event.kind == TransferKind::Create;
            // An origin in code with no line goes on the previous line, or else on the function.
            let key = key.or_else(|| {
                let needs_line = own.line.is_none() && !is_silent && !event.origins.is_empty();
                needs_line.then_some(Key::Function(event.point.function))
            });
            if let Some(key) = key {
                own.line = Some(*numbers.entry(key).or_insert_with(|| {
                    let position = position_of(program, memory, &event);
                    lines.push(line_below(&lines, own.line, position, Some(id)));
                    lines.len() as u32 - 1
                }));
            }
            if let Some(line) = own.line.filter(|_| !is_silent).map(|it| &mut lines[it as usize]) {
                let is_notable = |origin| line.origins().next().is_none_or(|known| origin < known);
                if event.origins.iter().copied().any(is_notable) {
                    line.transition = Some(id);
                }
                // A step with no line, like passing an argument, takes the last noted variable.
                names.extend(
                    line.variables()
                        .last()
                        .filter(|_| key.is_none() && names.is_empty())
                        .map(str::to_owned),
                );
                annotate(line, program, &event, &names);
            }
            own.holder = None;
            own.lacks_name =
                trace.is_forward && names.is_empty() && event.kind == TransferKind::Write;
            if key.is_some()
                && (trace.is_forward || !event.written.iter().any(|&it| is_unnamed(it)))
            {
                known.insert(trace.top(id), own);
            }
        }
        inherited.push(own);
    }
    by_depth(lines)
}

/// Adds a note to the slicing criterion's line that the value may be constant data, which no line
/// writes.
pub(super) fn add_constant(lines: &mut Vec<SliceLine>, point: Position) {
    let is_it =
        |line: &SliceLine| (&line.position.file, line.position.line) == (&point.file, point.line);
    let known = lines.iter().position(is_it).unwrap_or(lines.len());
    lines.extend((known == lines.len()).then(|| line_below(&[], None, point, None)));
    lines[known].note(Note { variable: None, origin: Some(ValueOrigin::Constant), callee: None });
    *lines = by_depth(std::mem::take(lines));
}

fn line_below(
    lines: &[SliceLine],
    parent: Option<u32>,
    position: Position,
    transition: Option<u32>,
) -> SliceLine {
    let (parent, is_in_header) = (parent.map(|it| it as usize), position.is_in_system_header());
    let depth = parent.map_or(0, |it| lines[it].depth) + u32::from(!is_in_header);
    SliceLine {
        position,
        parent,
        depth,
        notes: Vec::new(),
        is_branch: false,
        is_in_header,
        transition,
    }
}

fn annotate(line: &mut SliceLine, program: &Program, event: &Event, names: &[String]) {
    line.is_branch |= event.kind == TransferKind::Branch;
    for &origin in &event.origins {
        let is_outside = matches!(origin, ValueOrigin::Input | ValueOrigin::External);
        let callee = match event.kind {
            TransferKind::Model(callee) if is_outside => Some(callee_name(program, callee)),
            _ => None,
        };
        line.note(Note { variable: names.first().cloned(), origin: Some(origin), callee });
    }
    for name in &names[usize::from(!event.origins.is_empty()).min(names.len())..] {
        line.note(Note { variable: Some(name.clone()), origin: None, callee: None });
    }
}

/// The names of the variables that a value-flow step writes. In a backward slice, a write through a
/// pointer is named after the variable that the search was following.
pub(super) fn written_names(trace: &Trace, event: &Event, holder: Option<u32>) -> Vec<String> {
    let name = |it| name_of(trace.values.program, trace.values.memory, it);
    let mut names: Vec<_> =
        event.written.iter().filter_map(|&it| name((event.point.function, it))).collect();
    names.dedup();

    if names.is_empty() && !trace.is_forward && event.written.iter().any(|&it| is_memory(it)) {
        names.extend(holder.and_then(|it| name(trace.holder(it)?)));
    }
    names
}

fn is_memory(storage: Storage) -> bool {
    storage.is_shared() || matches!(storage, Storage::Frame(_))
}

/// The line of an event. `None` for code that the compiler or the linking has added.
pub(super) fn key_of(
    program: &Program,
    memory: &Memory,
    event: &Event,
    writes_name: bool,
) -> Option<Key> {
    let function = event.point.function;
    if let Some(variable) = created(memory, event) {
        let declared = memory.name(program, variable)?.declaration()?;
        return Some(match (declared.file, variable.owner) {
            (Some(file), _) if declared.line > 0 => {
                Key::Line(file, declared.line, declared.routine)
            }
            (_, Owner::Local(function, _)) => Key::Function(function),
            _ => Key::Function(function),
        });
    }
    if let Some(location) = event.location.map(|id| program.locations[id]) {
        return Some(Key::Line(location.file, location.line, Some(location.routine)));
    }
    let routine = program.functions[function].routine?;
    match program.routines[routine].file.filter(|_| program.routines[routine].line > 0) {
        Some(file) => (writes_name || event.origins.contains(&ValueOrigin::Input))
            .then_some(Key::Line(file, program.routines[routine].line, Some(routine))),
        None => Some(Key::Function(function)),
    }
}

/// The source position of a value-flow step. A variable's creation is placed at its declaration.
pub(super) fn position_of(program: &Program, memory: &Memory, event: &Event) -> Position {
    let declared = || {
        let declared = memory.name(program, created(memory, event)?)?.declaration()?;
        let file = &program.files[declared.file?];
        let function =
            declared.routine.map(|it| program.routines[it].name.clone()).unwrap_or_default();
        let (line, full_path) = (declared.line, file.full_path());
        Some(Position { file: file.path.clone(), line, function, full_path, ..Position::default() })
    };
    declared().unwrap_or_else(|| Position::within(program, event.point.function, event.location))
}

fn created<'m>(memory: &'m Memory, event: &Event) -> Option<&'m Variable> {
    let written = *event.written.first().filter(|_| event.kind == TransferKind::Create)?;
    variable_of(memory, event.point.function, written).filter(|it| !it.owner.is_heap())
}

fn by_depth(lines: Vec<SliceLine>) -> Vec<SliceLine> {
    let mut numbered: Vec<_> = lines.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, line)| line.depth);
    let mut moved_to = vec![0; numbered.len()];
    numbered.iter().enumerate().for_each(|(new, &(old, _))| moved_to[old] = new);
    let renumber = |(_, line): (_, SliceLine)| SliceLine {
        parent: line.parent.map(|it| moved_to[it]),
        ..line
    };
    numbered.into_iter().map(renumber).collect()
}
