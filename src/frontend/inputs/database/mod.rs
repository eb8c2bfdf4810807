//! Compiles each entry (translation unit) of a `compile_commands.json` database to bitcode.
//!
//! [`compile_jobs`] reads the entries, [`clang_probe`] adapts their options to clang, and [`cache`] avoids
//! recompiling the units that have not changed since an earlier run.

mod arguments;
mod cache;
mod clang;
mod clang_probe;
mod compile_jobs;
mod compiler_name;
mod depfile;
mod disk_store;
mod main_precheck;
mod memo;
mod option_tables;
mod source_snapshot;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use clang::{Clang, Compiled};
use clang_probe::Setup;
use compile_jobs::Job;
use disk_store::Store;
use source_snapshot::Snapshot;

use super::{Code, RawModule, Role, bitstream, is_source_named};
use crate::frontend::error::Cause;
use crate::jobs;
use crate::text::with_more;

/// A unit that uses one of these macros compiles differently each time, so it is not cached.
const CLOCK_MACROS: [&str; 3] = ["__DATE__", "__TIME__", "__TIMESTAMP__"];

pub(super) struct Request<'a> {
    /// The value of `--program`. Compile errors in other programs' entries are only warnings.
    pub program: Option<&'a str>,
    /// The database is the only input, so the program must be in it.
    pub is_only_input: bool,
    pub jobs: usize,
    /// The cache's folder and its greatest size in bytes.
    pub cache: Option<(&'a Path, u64)>,
}

struct Compiler {
    clang: Clang,
    snapshot: Snapshot,
    store: Option<Store>,
    cache_hits: AtomicUsize,
}

pub(super) fn compile(
    path: &Path,
    json: &[u8],
    request: &Request,
) -> Result<Vec<RawModule>, Cause> {
    let _span = tracing::info_span!("compile").entered();
    let snapshot = Snapshot::new();
    let plan = compile_jobs::read(json, path.parent().unwrap_or(path))?;
    if request.is_only_input {
        main_precheck::check(&plan, request.program, &snapshot)?;
    }
    let store = request.cache.map(|(folder, max_bytes)| Store::new(folder, max_bytes));
    let compiler = Compiler { clang: Clang::find()?, snapshot, store, cache_hits: 0.into() };
    let setups = clang_probe::prepare(&compiler.clang, &plan, request.jobs);
    let work: Vec<(&Job, Arc<Setup>)> = plan.iter().zip(setups).collect();
    warn_of_lost_options(&work);
    let chosen = request.program.map_or_else(Vec::new, |program| targets_meant(&plan, program));
    let compiled = jobs::try_map(&work, request.jobs, |(job, setup)| {
        let name = job.source();
        let bitcode = match compiler.bitcode(job, setup) {
            Ok(bitcode) => bitcode,
            Err(report) if chosen.is_empty() || chosen.contains(&job.target.as_deref()) => {
                return Err(Cause::Compilation { file: name, report });
            }
            Err(report) => return Ok(Err(report)),
        };
        let role = Role::Compiled { target: job.target.clone() };
        let raw = |module| RawModule {
            name: name.clone(),
            code: Code::Bitcode(module),
            role: role.clone(),
        };
        Ok(Ok(bitstream::split(&bitcode)?.into_iter().map(raw).collect::<Vec<_>>()))
    });
    if let Some(store) = &compiler.store {
        store.trim();
        let hits = compiler.cache_hits.into_inner();
        tracing::info!("{hits} of {} units came from the cache", plan.len());
    }
    let mut modules = Vec::new();
    for (job, outcome) in plan.iter().zip(compiled?) {
        match outcome {
            Ok(of_job) => modules.extend(of_job),
            Err(report) => tracing::warn!(
                "left out {}, which is not in the chosen target and does not compile; its functions count as outside code: {}",
                job.source(),
                report.lines().find(|line| line.contains("error")).unwrap_or(&report).trim()
            ),
        }
    }
    Ok(modules)
}

impl Compiler {
    /// The unit's bitcode, from the cache or from clang. The error is clang's diagnostics.
    fn bitcode(&self, job: &Job, setup: &Setup) -> Result<Vec<u8>, String> {
        let Self { clang, snapshot, store, cache_hits } = self;
        let mut options = options_for(job, setup);
        let entry =
            store.as_ref().and_then(|it| cache::Entry::new(it, job, setup, snapshot, &options));
        if let Some(bitcode) = entry.as_ref().and_then(cache::Entry::load) {
            cache_hits.fetch_add(1, Ordering::Relaxed);
            return Ok(bitcode);
        }
        options.extend(setup.overlay_options());
        let mut undetected = job.arguments.detectable.clone();
        // Options like `-O2` were dropped. If the project's files mention a macro that such an
        // option sets, like `__OPTIMIZE__`, compile again with that macro set.
        loop {
            tracing::debug!("compiling {} with {options:?}", job.source());
            let detected: Vec<_> = match clang.compile(&job.directory, &options, &job.file) {
                Err(report) if undetected.is_empty() => return Err(report),
                // A failed compile lists no headers to search for such macros, so set them all.
                Err(_) => std::mem::take(&mut undetected),
                Ok(Compiled { bitcode, files }) => {
                    let own_files = own_files(job, setup, files.as_deref());
                    let mention = |words| own_files.iter().any(|it| snapshot.mentions(it, words));
                    let detected: Vec<_> =
                        undetected.extract_if(.., |it| mention(it.words)).collect();
                    if detected.is_empty() {
                        if let Some((entry, files)) = entry.zip(files)
                            && !mention(&CLOCK_MACROS)
                        {
                            entry.save(files, &bitcode);
                        }
                        return Ok(bitcode);
                    }
                    detected
                }
            };
            options.extend(detected.iter().flat_map(|it| it.options).map(|&it| it.to_owned()));
        }
    }
}

fn options_for(job: &Job, setup: &Setup) -> Vec<String> {
    let arguments = &job.arguments;
    let mut options = [&setup.options[..], &arguments.macros].concat();
    options.extend(arguments.language.map(|language| format!("-x{language}")));
    for header in &arguments.included {
        // `-Xclang` bypasses clang's driver, which would pick up another compiler's `.gch` file.
        options.extend(["-Xclang", "-include", "-Xclang", header].map(String::from));
    }
    options
}

/// The project's own files: the source, and its headers outside the system include folders.
fn own_files(job: &Job, setup: &Setup, files: Option<&[String]>) -> Vec<PathBuf> {
    let own: Vec<PathBuf> = job.arguments.own_folders().map(|it| job.directory.join(it)).collect();
    let system: Vec<_> = setup.folders.iter().filter(|folder| !own.contains(folder)).collect();
    let headers = files.into_iter().flatten().map(|file| job.directory.join(file));
    let headers = headers.filter(|path| !system.iter().any(|folder| path.starts_with(folder)));
    headers.chain([job.source().into()]).collect()
}

/// Warns once about each option that is not passed on to clang, however many entries have it.
fn warn_of_lost_options(work: &[(&Job, Arc<Setup>)]) {
    let mut lost: BTreeMap<(&str, &str), Vec<&str>> = BTreeMap::new();
    for (job, setup) in work {
        let unknown = job.arguments.unknown.iter().map(|option| (option, "is not passed to clang"));
        let refused = setup.refused.iter().map(|option| (option, "is refused by clang"));
        for (option, fate) in unknown.chain(refused) {
            lost.entry((option, fate)).or_default().push(&job.file);
        }
    }
    for ((option, fate), mut files) in lost {
        files.dedup();
        let files = with_more(&files[..1], files.len() - 1);
        tracing::warn!("{option} {fate}, which may change the meaning of {files}");
    }
}

/// The build targets that `--program` selects, by target name or by the name of a source file.
fn targets_meant<'a>(plan: &'a [Job], program: &'a str) -> Vec<Option<&'a str>> {
    if plan.iter().any(|job| job.target.as_deref() == Some(program)) {
        return vec![Some(program)];
    }
    let named = plan.iter().filter(|job| is_source_named(&job.source(), program));
    named.map(|job| job.target.as_deref()).collect()
}
