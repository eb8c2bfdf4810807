//! Maps a backtrace's frame to an *atom* of a stack pattern, such as `parse:42`. Each tool spells
//! names differently, and the trace may come from another build folder.

use std::collections::BTreeSet;

use super::function_names::{last_part, local_name, plain_name};
use super::index::FrameIndex;
use crate::pattern::quote_if_needed;
use crate::program::{FileId, Program, RoutineId};

pub(in crate::query) struct Recognised {
    pub atom: String,
    /// The function was found, but the line does not match: the trace may be of an older build.
    pub is_stale: bool,
}

impl FrameIndex {
    /// The atom for a frame of `function` at `source` (file and line), if the program has it.
    pub(in crate::query) fn recognise(
        &self,
        program: &Program,
        function: &str,
        source: Option<(&str, u32)>,
        is_call: bool,
    ) -> Option<Recognised> {
        let mut named = self.routines_named(program, function);
        let Some((path, line)) = source.filter(|_| !program.locations.is_empty()) else {
            // With no line, match the full name: libc's `raise` is not the input's `Alarm::raise`.
            named.retain(|&id| {
                let routine = &program.routines[id];
                routine.symbol == function || plain_name(&routine.name) == plain_name(function)
            });
            let atom = match self.common_name(program, &named, None) {
                Some(subject) => quote_if_needed(&subject),
                None => self.local_atom(program, function)?,
            };
            return Some(Recognised { atom, is_stale: false });
        };

        let files = self.files(program).resembling(path);
        let is_there = |file: FileId| files.contains(&file);
        let in_files = files.iter().flat_map(|&file| self.files(program).routines_in(file));
        let around = in_files.filter(|(_, lines)| lines.contains(&line));
        let mut on_line: Vec<RoutineId> = around.map(|(id, _)| *id).collect();
        on_line.retain(|&id| {
            let mut sites = self.sites_on(program, id, line).iter();
            sites.any(|site| is_there(site.location.file) && (site.is_call || !is_call))
                || (!is_call && program.routines[id].line == line)
        });
        on_line.sort_unstable();
        on_line.dedup();
        if on_line.iter().any(|id| named.contains(id)) {
            on_line.retain(|id| named.contains(id));
        } else {
            let wanted = last_part(function);
            on_line.retain(|&id| {
                let name = &program.routines[id].name;
                wanted.ends_with(&last_part(name))
                    || local_name(name).last() == local_name(&wanted).last()
            });
        }
        if let Some(subject) = self.common_name(program, &on_line, Some(line)) {
            let atom = quote_if_needed(&format!("{subject}:{line}"));
            return Some(Recognised { atom, is_stale: false });
        }

        named.retain(|&id| program.routines[id].file.is_none_or(is_there));
        let atom = quote_if_needed(&self.common_name(program, &named, None)?);
        let is_stale = named.iter().any(|&id| program.routines[id].file.is_some());
        Some(Recognised { atom, is_stale })
    }

    pub(in crate::query) fn has_file_like(&self, program: &Program, path: &str) -> bool {
        !self.files(program).resembling(path).is_empty()
    }

    /// An atom for the lambdas, or methods of local classes, that the trace's `function` may name.
    fn local_atom(&self, program: &Program, function: &str) -> Option<String> {
        let wanted = Some(local_name(function)).filter(|names| names.len() > 1)?;
        let last = wanted.last()?;
        let fitting = program.routines.iter_enumerated().filter(|(_, routine)| {
            routine.symbol.starts_with("_ZZ")
                && routine.name.contains(last)
                && local_name(&routine.name) == wanted
        });
        let atoms: BTreeSet<String> = fitting.map(|(id, _)| self.entry_text(program, id)).collect();
        match Vec::from_iter(atoms).as_slice() {
            [] => None,
            [only] => Some(only.clone()),
            several => Some(format!("({})", several.join("|"))),
        }
    }

    /// One name that matches all these source functions, such as the instantiations of a template.
    fn common_name(
        &self,
        program: &Program,
        routines: &[RoutineId],
        line: Option<u32>,
    ) -> Option<String> {
        let first = &program.routines[*routines.first()?];
        let covers_all = |name: &String| {
            let covered = self.routines_named(program, name);
            routines.iter().all(|id| covered.binary_search(id).is_ok())
        };
        if routines.iter().all(|&id| program.routines[id].name == first.name) {
            return Some(self.unambiguous_name(program, routines[0], |other| {
                !routines.contains(&other)
                    && line.is_none_or(|line| !self.sites_on(program, other, line).is_empty())
            }));
        }
        let file = first.file.filter(|_| line.is_some());
        Some(plain_name(&first.name))
            .filter(covers_all)
            .or_else(|| file.map(|file| self.files(program).short_path(file)))
    }
}
