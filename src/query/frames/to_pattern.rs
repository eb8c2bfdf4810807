//! Formats a program point as a frame of a stack pattern: `parse:42`. A file or a column is added
//! only where the frame would otherwise be ambiguous.

use super::function_names::plain_name;
use super::index::FrameIndex;
use super::line_table::Site;
use super::source_frame::{SourceFrame, frames_at};
use crate::pattern::quote_if_needed;
use crate::program::{Location, Op, Point, Program, RoutineId};

/// Formats the frame of the point's function, followed by the frames of calls inlined there.
/// Returns an empty string for a function that pdsan generated, which has no source.
///
/// `is_top` marks the innermost frame; otherwise the point is a call. A pattern can name only the
/// first instruction at a line and column, so later instructions there get the same text.
pub(crate) fn frame_text(
    program: &Program,
    index: &FrameIndex,
    point: Point,
    is_top: bool,
) -> String {
    let Some(host) = program.functions[point.function].routine else { return String::new() };
    let location = program.instruction(point).location;
    let writer = AtomWriter { program, index, point };
    let frames = frames_at(program, host, location).enumerate();
    let mut atoms: Vec<String> = frames
        .map(|(depth, frame)| quote_if_needed(&writer.atom(frame, is_top && depth == 0)))
        .collect();
    atoms.reverse();
    atoms.join(",")
}

impl FrameIndex {
    /// The function's name without template arguments, unless that would match more functions.
    fn shortest_name(&self, program: &Program, id: RoutineId) -> &str {
        self.shortest_names[id].get_or_init(|| {
            let routine = &program.routines[id];
            let namesakes = self.routines_named(program, &routine.name);
            if routine.name.is_empty() || !namesakes.contains(&id) {
                return routine.symbol.clone();
            }
            let plain = plain_name(&routine.name);
            if self.routines_named(program, &plain) == namesakes {
                plain
            } else {
                routine.name.clone()
            }
        })
    }

    /// A function entry's pattern: `helper`, or `a.c:helper` if another file has a `helper`.
    pub(crate) fn entry_text(&self, program: &Program, routine: RoutineId) -> String {
        quote_if_needed(&self.unambiguous_name(program, routine, |_| true))
    }

    /// The function's lines with code within `reach` lines of the point, each with its pattern.
    pub(crate) fn lines_around(
        &self,
        program: &Program,
        point: Point,
        reach: u32,
    ) -> Vec<(u32, String)> {
        let Some(location) = program.instruction(point).location else { return Vec::new() };
        let Location { routine, line, .. } = program.locations[location];
        let subject = self.unambiguous_name(program, routine, |_| true);
        let lines = line.saturating_sub(reach)..=line.saturating_add(reach);
        let with_code = lines.filter(|&line| !self.sites_on(program, routine, line).is_empty());
        with_code.map(|line| (line, quote_if_needed(&format!("{subject}:{line}")))).collect()
    }

    /// The function's name, prefixed with its file (`a.c:helper`) if another file has a function of
    /// the same name for which `could_be_meant` is true.
    pub(super) fn unambiguous_name(
        &self,
        program: &Program,
        routine: RoutineId,
        could_be_meant: impl Fn(RoutineId) -> bool,
    ) -> String {
        let name = self.shortest_name(program, routine);
        let Some(file) = program.routines[routine].file else { return name.to_owned() };
        let is_rival = |other: RoutineId| {
            let elsewhere = |its| its != file && !self.files(program).are_same(its, file);
            program.routines[other].file.is_some_and(elsewhere) && could_be_meant(other)
        };
        if self.routines_named(program, name).into_iter().any(is_rival) {
            format!("{}:{name}", self.files(program).short_path(file))
        } else {
            name.to_owned()
        }
    }
}

struct AtomWriter<'a> {
    program: &'a Program,
    index: &'a FrameIndex,
    point: Point,
}

impl AtomWriter<'_> {
    fn atom(&self, frame: SourceFrame, is_last: bool) -> String {
        let Self { program, index, point } = *self;
        let whole_function = || index.unambiguous_name(program, frame.routine, |_| true);
        let Some(location) = frame.location else { return whole_function() };
        let Location { line, column, inlined_at, .. } = *location;
        let mut same_line = index.sites_on(program, frame.routine, line).iter().filter(|site| {
            site.point.function == point.function && site.location.inlined_at == inlined_at
        });
        let needs_column = if is_last {
            let Some(first) = same_line.next() else { return whole_function() };
            let entry = program.functions[point.function].entry_point();
            if first.point != point && point.instruction == entry && inlined_at.is_none() {
                return whole_function();
            }
            first.point != point
        } else {
            same_line.any(|site| site.location.column != column && self.may_call_the_same(site))
        };
        let has_line = |other| !index.sites_on(program, other, line).is_empty();
        let subject = index.unambiguous_name(program, frame.routine, has_line);
        if needs_column {
            format!("{subject}:{line}:{column}")
        } else {
            format!("{subject}:{line}")
        }
    }

    /// Whether another call on the line may have the same callee, so that a column is needed.
    fn may_call_the_same(&self, other: &Site) -> bool {
        let callee = |point| match &self.program.instruction(point).op {
            Op::Call(call) => self.program.function_named_by(call.callee),
            _ => None,
        };
        other.is_call
            && match (callee(self.point), callee(other.point)) {
                (Some(one), Some(other)) => one == other,
                _ => true,
            }
    }
}
