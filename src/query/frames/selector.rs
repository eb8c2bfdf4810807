//! Resolves one *atom* of a stack pattern, such as `parse:42` or `a.c:helper`, to the frames that
//! it matches. If it matches none, builds an error message with a hint.

use std::collections::BTreeSet;

use super::function_names::{parameters_of, plain_name, split_parameters};
use super::index::FrameIndex;
use super::line_table::{Extent, Site, first_of_each_copy};
use super::source_frame::{SourceFrame, Stop};
use crate::program::{FileId, Location, Program, RoutineId};
use crate::query::error::QueryError;
use crate::text::{did_you_mean, nearest, path_components};

#[derive(Clone, Debug)]
pub(in crate::query) struct Selector {
    /// The atom's function or file name, as the user wrote it.
    subject: String,
    /// The matching source functions, sorted. For `file:line`, those whose code spans the line.
    routines: Vec<RoutineId>,
    /// The matching files, sorted. Empty unless the atom is `file:line`.
    files: Vec<FileId>,
    line: Option<u32>,
    column: Option<u32>,
}

impl Selector {
    pub(in crate::query) fn new(
        program: &Program,
        index: &FrameIndex,
        atom: &str,
    ) -> Result<Self, QueryError> {
        let (subject, line, column) = split_position(atom);
        let mut routines = index.routines_named(program, subject);
        // Rust's `main` is a shim without lines, which must not hide the crate's `app::main`.
        if line.is_some() && routines.iter().all(|&id| program.routines[id].file.is_none()) {
            routines.extend(index.routines_ending_in(program, subject));
            routines.sort_unstable();
            routines.dedup();
        }
        let mut files = Vec::new();
        if routines.is_empty()
            && let Some(line) = line
        {
            let table = index.files(program);
            files = table.ending_with(subject);
            let extents = files.iter().flat_map(|&file| table.routines_in(file));
            routines = extents.filter(|(_, lines)| lines.contains(&line)).map(|e| e.0).collect();
            routines.sort_unstable();
            routines.dedup();
        }
        if routines.is_empty() && files.is_empty() {
            routines = routines_of_file(program, index, subject);
            if routines.is_empty() {
                return Err(QueryError::Unknown(unknown_name(program, index, subject)));
            }
        }
        Ok(Self { subject: subject.to_owned(), routines, files, line, column })
    }

    pub(in crate::query) fn matches(&self, frame: SourceFrame) -> bool {
        (self.line.is_none() || frame.location.is_some_and(|location| self.covers(location)))
            && self.may_match(frame.routine)
    }

    pub(in crate::query) fn may_match(&self, routine: RoutineId) -> bool {
        self.routines.binary_search(&routine).is_ok()
    }

    fn covers(&self, location: &Location) -> bool {
        self.line == Some(location.line)
            && self.column.is_none_or(|column| column == location.column)
            && self.covers_file(location.file)
    }

    fn covers_file(&self, file: FileId) -> bool {
        self.files.is_empty() || self.files.binary_search(&file).is_ok()
    }

    fn sites<'a>(
        &'a self,
        program: &Program,
        index: &'a FrameIndex,
        routine: RoutineId,
    ) -> impl Iterator<Item = &'a Site> {
        let sites = self.line.map_or(&[][..], |line| index.sites_on(program, routine, line));
        sites.iter().filter(|site| self.covers(&site.location))
    }

    /// The program points that the atom denotes when it is a pattern's innermost frame.
    pub(in crate::query) fn stops(&self, program: &Program, index: &FrameIndex) -> Vec<Stop> {
        let mut stops = Vec::new();
        for &id in &self.routines {
            let on_line = first_of_each_copy(program, self.sites(program, index, id), Extent::Line);
            let routine = &program.routines[id];
            let is_header = self.line == Some(routine.line)
                && self.column.is_none()
                && routine.file.is_some_and(|file| self.covers_file(file));
            let means_entry = self.line.is_none() || (is_header && on_line.is_empty());
            stops.extend(if means_entry { index.entries(program, id) } else { on_line });
        }
        stops
    }

    /// Fails if the atom's line has no code, or if it has no call although the atom is not the
    /// innermost frame.
    pub(in crate::query) fn check_line(
        &self,
        program: &Program,
        index: &FrameIndex,
        may_be_last: bool,
    ) -> Result<(), QueryError> {
        let Some(line) = self.line else { return Ok(()) };
        let mut sites = self.routines.iter().flat_map(|&id| self.sites(program, index, id));
        if sites.any(|site| may_be_last || site.is_call) {
            return Ok(());
        }
        let has_code = !self.stops(program, index).is_empty();
        if has_code && may_be_last {
            return Ok(());
        }
        let place = match self.column {
            Some(column) => format!("line {line}, column {column}"),
            None => format!("line {line}"),
        };
        let (subject, hint) = (&self.subject, self.nearest_lines(program, index, !may_be_last));
        Err(if has_code {
            QueryError::Impossible(format!(
                "no such stack can occur: no frame can follow `{subject}` at {place}, which has no call{hint}"
            ))
        } else {
            QueryError::Unknown(format!("`{subject}` has no code at {place}{hint}"))
        })
    }

    /// The hint for an error of `check_line`, such as "the nearest line with code is 14".
    fn nearest_lines(&self, program: &Program, index: &FrameIndex, needs_call: bool) -> String {
        let in_files = self.files.iter().flat_map(|&file| index.files(program).routines_in(file));
        let routines = in_files.map(|(id, _)| id).chain(&self.routines);
        let mut sites: Vec<&Site> = routines.flat_map(|&id| index.sites(program, id)).collect();
        if sites.is_empty() {
            return "; it has no line numbers, so compile it with -g".to_owned();
        }
        sites.retain(|site| self.covers_file(site.location.file) && (site.is_call || !needs_call));
        let locations = sites.iter().map(|site| site.location);
        let columns: BTreeSet<u32> =
            locations.clone().filter(|at| Some(at.line) == self.line).map(|at| at.column).collect();
        let (unit, known, wanted) = match self.column {
            Some(column) if !columns.is_empty() => ("column", columns, column),
            _ => ("line", locations.map(|at| at.line).collect(), self.line.unwrap_or(0)),
        };
        let what = if needs_call { "a call" } else { "code" };
        match (known.range(..wanted).next_back(), known.range(wanted..).next()) {
            (Some(before), Some(after)) => {
                format!("; the nearest {unit}s with {what} are {before} and {after}")
            }
            (Some(only), None) | (None, Some(only)) => {
                format!("; the nearest {unit} with {what} is {only}")
            }
            (None, None) => "; it makes no calls".to_owned(),
        }
    }
}

/// Splits `name:line:column`.
pub(in crate::query) fn split_position(atom: &str) -> (&str, Option<u32>, Option<u32>) {
    fn split_number(text: &str) -> Option<(&str, u32)> {
        let (rest, digits) = text.rsplit_once(':')?;
        let digits = digits.trim();
        let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| (rest.trim_end(), digits.parse().unwrap_or(u32::MAX)))
    }
    let Some((rest, last)) = split_number(atom) else { return (atom, None, None) };
    match split_number(rest) {
        Some((subject, line)) => (subject, Some(line), Some(last)),
        None => (rest, Some(last), None),
    }
}

/// Resolves `file.c:function`, which distinguishes static functions of the same name.
fn routines_of_file(program: &Program, index: &FrameIndex, subject: &str) -> Vec<RoutineId> {
    let unqualified = subject.split("::").next().unwrap_or(subject);
    let Some(colon) = unqualified.rfind(':') else { return Vec::new() };
    let files = index.files(program).ending_with(&subject[..colon]);
    let mut routines = index.routines_named(program, &subject[colon + 1..]);
    routines.retain(|&id| program.routines[id].file.is_some_and(|file| files.contains(&file)));
    routines
}

fn unknown_name(program: &Program, index: &FrameIndex, name: &str) -> String {
    if name.chars().all(|character| character == '.') {
        return format!("`{name}` is no frame; did you mean `...`, which is any number of frames?");
    }
    let files = index.files(program);
    if !files.ending_with(name).is_empty() {
        return format!("`{name}` is a file; add a line, as in `{name}:42`");
    }
    if program.functions.iter().any(|function| function.symbol == name) {
        return format!("`{name}` has no body in the input, so it is no frame; leave it out");
    }
    if let Some((function, _)) = split_parameters(name) {
        let overloads = index.routines_named(program, function).into_iter();
        let lists: BTreeSet<String> =
            overloads.filter_map(|id| parameters_of(program, id)).collect();
        if !lists.is_empty() {
            let known: Vec<String> =
                lists.iter().map(|list| format!("`{function}{list}`")).collect();
            return format!("no overload is `{name}`; there is {}", known.join(" and "));
        }
    }
    if let Some(repeated) = name.strip_suffix(['+', '?'])
        && !index.routines_named(program, repeated).is_empty()
    {
        let sign = &name[repeated.len()..];
        return format!("no function is named `{name}`; did you mean `({repeated}){sign}`?");
    }
    if name.contains(['/', '\\', '.']) && !name.contains(':') {
        if program.files.is_empty() {
            return format!("no source file is named `{name}`: compile the input with -g");
        }
        let base_name = path_components(name).pop().unwrap_or(name);
        let hint = did_you_mean(base_name, files.base_names());
        return format!("no source file is named `{name}`{hint}");
    }
    let routines =
        program.routines.iter_enumerated().filter(|(id, _)| index.has_code(program, *id));
    let known: Vec<String> = routines.map(|(_, routine)| plain_name(&routine.name)).collect();
    let mut candidates: Vec<&str> = known.iter().map(String::as_str).collect();
    if nearest(name, candidates.iter().copied()).is_empty() {
        // The user may have left out outer scopes.
        let scopes = name.matches("::").count();
        for known in &mut candidates {
            *known =
                known.rmatch_indices("::").nth(scopes).map_or(known, |(at, _)| &known[at + 2..]);
        }
    }
    format!("no function is named `{name}`{}", did_you_mean(name, candidates))
}
