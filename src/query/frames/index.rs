//! Maps user-written names and lines to *routines* (source-level functions) and instructions.

use std::sync::{Arc, OnceLock};

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::file_lookup::Files;
use super::function_names::{Names, overloads, plain_name, split_parameters};
use super::line_table::{Extent, Hosts, Site, add_sites, find_hosts, first_of_each_copy};
use super::source_frame::Stop;
use crate::program::{Point, Program, RoutineId};
use crate::text::fits_glob;

/// Lookup tables for functions, files and lines. Each is built when it is first needed.
#[derive(Debug)]
pub(crate) struct FrameIndex {
    names: OnceLock<Names>,
    files: OnceLock<Files>,
    hosts: OnceLock<IndexVec<RoutineId, Hosts>>,
    inliners: OnceLock<Arc<FixedBitSet>>,
    sites: IndexVec<RoutineId, OnceLock<Vec<Site>>>,
    /// Caches the shortest name that identifies each routine.
    pub(super) shortest_names: IndexVec<RoutineId, OnceLock<String>>,
}

impl FrameIndex {
    pub(crate) fn new(program: &Program) -> Self {
        Self {
            names: OnceLock::new(),
            files: OnceLock::new(),
            hosts: OnceLock::new(),
            inliners: OnceLock::new(),
            sites: program.routines.iter().map(|_| OnceLock::new()).collect(),
            shortest_names: program.routines.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub(super) fn files(&self, program: &Program) -> &Files {
        self.files.get_or_init(|| Files::new(program))
    }

    /// The routines that match `name`, sorted. Tries it as a name, a signature and then a glob.
    pub(super) fn routines_named(&self, program: &Program, name: &str) -> Vec<RoutineId> {
        let names = self.names.get_or_init(|| Names::new(program));
        let mut found = names.without_parameters(program, name);
        if found.is_empty()
            && let Some((name, parameters)) = split_parameters(name)
        {
            found = overloads(program, &names.without_parameters(program, name), parameters);
        }
        if found.is_empty() && name.contains('*') {
            let fits = |known: &str| fits_glob(name, known) || fits_glob(name, &plain_name(known));
            let routines = program.routines.iter_enumerated();
            found = routines.filter(|(_, routine)| fits(&routine.name)).map(|(id, _)| id).collect();
        }
        found.retain(|&routine| self.has_code(program, routine));
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The routines whose qualified name is `name` plus outer scopes: `app::main` for `main`.
    pub(super) fn routines_ending_in(&self, program: &Program, name: &str) -> Vec<RoutineId> {
        let (_, mut partial) =
            self.names.get_or_init(|| Names::new(program)).by_parts(program, name);
        partial.retain(|&routine| self.has_code(program, routine));
        partial
    }

    fn hosts(&self, program: &Program, routine: RoutineId) -> &Hosts {
        &self.hosts.get_or_init(|| find_hosts(program))[routine]
    }

    pub(in crate::query) fn inliners(&self, program: &Program) -> Arc<FixedBitSet> {
        let find = || {
            let hosts =
                program.routines.indices().flat_map(|id| &self.hosts(program, id).inlined_in);
            Arc::new(hosts.map(|function| function.index()).collect())
        };
        Arc::clone(self.inliners.get_or_init(find))
    }

    pub(super) fn has_code(&self, program: &Program, routine: RoutineId) -> bool {
        let hosts = self.hosts(program, routine);
        !hosts.own.is_empty() || !hosts.inlined_in.is_empty()
    }

    /// The routine's instructions, sorted by line. Within a line, exception handling comes last.
    pub(super) fn sites(&self, program: &Program, routine: RoutineId) -> &[Site] {
        self.sites[routine].get_or_init(|| {
            let hosts = self.hosts(program, routine);
            let others = hosts.inlined_in.iter().filter(|host| !hosts.own.contains(host));
            let mut sites = Vec::new();
            for &host in hosts.own.iter().chain(others) {
                add_sites(program, host, routine, &mut sites);
            }
            sites.sort_by_key(|site| (site.location.line, site.is_exceptional));
            sites
        })
    }

    pub(super) fn sites_on(&self, program: &Program, routine: RoutineId, line: u32) -> &[Site] {
        let sites = self.sites(program, routine);
        let sites = &sites[sites.partition_point(|site| site.location.line < line)..];
        &sites[..sites.partition_point(|site| site.location.line == line)]
    }

    /// The entry point of each copy of the routine, whether out of line or inlined.
    pub(in crate::query) fn entries(&self, program: &Program, routine: RoutineId) -> Vec<Stop> {
        let hosts = self.hosts(program, routine);
        let own = hosts.own.iter().map(|&function| {
            let instruction = program.functions[function].entry_point();
            Stop { point: Point { function, instruction }, inlined_at: None }
        });
        let mut entries: Vec<Stop> = own.collect();
        if !hosts.inlined_in.is_empty() {
            let mut sites = self.sites(program, routine).to_vec();
            sites.retain(|site| site.location.inlined_at.is_some());
            sites.sort_by_key(|site| (site.is_exceptional, site.point));
            entries.extend(first_of_each_copy(program, &sites, Extent::Call));
        }
        entries
    }
}
