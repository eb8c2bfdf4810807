//! Probes clang to learn which of a build's options it accepts and where it searches for headers.
//! The probe runs once for all compile jobs that have the same options.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde_json::json;
use tempfile::TempPath;

use super::arguments::Dialect;
use super::clang::Clang;
use super::compile_jobs::Job;
use super::memo::Memo;
use crate::jobs;

/// A folder in clang's virtual file system, which holds those of gcc's headers that clang lacks.
const OVERLAY_FOLDER: &str = "/pdsan-gcc-headers";

/// The clang configuration shared by the compile jobs that have the same options.
#[derive(Default)]
pub(super) struct Setup {
    /// The options for the language dialect, the target and the header search path.
    pub options: Vec<String>,
    /// The build's options that clang rejects.
    pub refused: Vec<String>,
    /// Every folder that is searched for headers.
    pub folders: Vec<PathBuf>,
    /// A cache key for the compiler and its environment. `None` if probing clang failed.
    pub identity: Option<String>,
    overlay: Option<TempPath>,
}

/// The dialect reduced to the options that clang accepts, and the rejected options.
type Accepted = (Dialect, Vec<String>);

pub(super) fn prepare(clang: &Clang, plan: &[Job], threads: usize) -> Vec<Arc<Setup>> {
    let mut distinct = Vec::new();
    let mut positions = FxHashMap::default();
    let position_of = plan.iter().map(|job| {
        let Job { directory, arguments, is_for_gcc, gcc_headers, .. } = job;
        let key = (directory, &arguments.dialect, &arguments.search, is_for_gcc, gcc_headers);
        *positions.entry(key).or_insert_with(|| {
            distinct.push(job);
            distinct.len() - 1
        })
    });
    let position_of: Vec<usize> = position_of.collect();
    let accepted = Memo::default();
    let setups = jobs::map(&distinct, threads, |job| Arc::new(Setup::new(clang, job, &accepted)));
    position_of.into_iter().map(|position| Arc::clone(&setups[position])).collect()
}

impl Setup {
    fn new(clang: &Clang, job: &Job, accepted: &Memo<Dialect, Accepted>) -> Self {
        let Job { directory, arguments, .. } = job;
        let options_for = |dialect: &Dialect| [words(dialect), arguments.search.clone()].concat();
        let mut setup = Self { options: options_for(&arguments.dialect), ..Self::default() };
        let described = clang.describe(directory, &setup.options).or_else(|_| {
            let (dialect, refused) =
                &*accepted.get(&arguments.dialect, || accept(clang, directory, &arguments.dialect));
            (setup.options, setup.refused) = (options_for(dialect), refused.clone());
            clang.describe(directory, &setup.options)
        });
        // If the probe fails, compiling will fail too and report the reason.
        let Ok(description) = described else { return setup };
        let listed = description
            .lines()
            .skip_while(|line| !line.ends_with("search starts here:"))
            .filter_map(|line| line.strip_prefix(' '));
        setup.folders = listed
            .map(|it| directory.join(it.trim_end_matches(" (framework directory)")))
            .collect();
        let borrowed = setup.borrow_from_gcc(job, &description);
        setup.identity = Some(format!("{}\n{description}\n{borrowed:?}", clang.stamp()));
        setup
    }

    /// Makes visible to clang the gcc built-in headers that it lacks, such as `quadmath.h`, and
    /// returns their paths. gcc's other headers stay hidden, since clang's headers of the same name
    /// would `#include_next` them, and clang cannot compile them.
    fn borrow_from_gcc(&mut self, job: &Job, description: &str) -> Option<Vec<PathBuf>> {
        let selected = description
            .lines()
            .find_map(|line| line.strip_prefix("Selected GCC installation: "))
            .map(|installation| Path::new(installation).join("include"));
        let of_gcc = job.gcc_headers.clone().or(selected)?;
        let of_clang = self.folders.iter().find(|it| it.join("__stddef_max_align_t.h").exists())?;
        let mut headers: Vec<PathBuf> = (of_gcc.read_dir().ok()?)
            .filter_map(|entry| Some(entry.ok()?.file_name()))
            // Even a clang build may need gcc's `omp.h`, as clang's is a separate package.
            .filter(|name| (job.is_for_gcc || name == "omp.h") && !of_clang.join(name).exists())
            .map(|name| of_gcc.join(name))
            .collect();
        headers.sort();
        let entries = headers.iter().filter_map(|path| {
            Some(json!({
                "name": format!("{OVERLAY_FOLDER}/{}", path.file_name()?.to_str()?),
                "type": if path.is_dir() { "directory-remap" } else { "file" },
                "external-contents": path.to_str()?,
            }))
        });
        let overlay = json!({"version": 0, "roots": entries.collect::<Vec<_>>()});
        let mut file = tempfile::Builder::new().prefix("pdsan").tempfile().ok()?;
        file.write_all(overlay.to_string().as_bytes()).ok()?;
        self.overlay = Some(file.into_temp_path());
        if headers.iter().any(|path| path.ends_with("omp.h")) {
            // Old clangs reject the arguments that gcc's `omp.h` gives to `__malloc__`.
            self.options.push("-D__malloc__(...)=__malloc__".to_owned());
        }
        self.folders.push(of_gcc);
        Some(headers)
    }

    /// The clang options that mount `OVERLAY_FOLDER`. They name a temporary file, so the cache key
    /// omits them.
    pub(super) fn overlay_options(&self) -> impl Iterator<Item = String> {
        self.overlay.iter().flat_map(|path| {
            [format!("-ivfsoverlay{}", path.display()), format!("-idirafter{OVERLAY_FOLDER}")]
        })
    }
}

fn words(dialect: &Dialect) -> Vec<String> {
    let language = if dialect.is_cxx { "-xc++" } else { "-xc" };
    let target = dialect.target.iter().map(|target| format!("--target={target}"));
    [language.to_owned()].into_iter().chain(target).chain(dialect.options.concat()).collect()
}

/// Removes the options that clang rejects. Its error messages vary too much to parse, so the
/// culprit is found by trial: it is the option whose removal changes the error.
fn accept(clang: &Clang, directory: &Path, wanted: &Dialect) -> Accepted {
    let complaint = |dialect: &Dialect| {
        let report = clang.describe(directory, &words(dialect)).err()?;
        Some(report.lines().find(|line| line.contains("error")).unwrap_or_default().to_owned())
    };
    let mut dialect = Dialect { options: Vec::new(), ..wanted.clone() };
    let is_taken = |&target: &&Option<String>| {
        complaint(&Dialect { target: target.clone(), ..dialect.clone() }).is_none()
    };
    let targets = nearest_targets(wanted);
    let Some(target) = targets.iter().find(is_taken).cloned() else {
        return (wanted.clone(), Vec::new());
    };
    let mut refused = Vec::new();
    if let Some(lacked) = wanted.target.as_ref().filter(|_| target != targets[0]) {
        let substitute = target.as_deref().unwrap_or("this machine");
        refused.push(format!("--target={lacked} (compiled for {substitute})"));
    }
    dialect = Dialect { target, ..wanted.clone() };
    let mut current = complaint(&dialect);
    while let Some(line) = &current {
        let mut suspects: Vec<usize> = (0..dialect.options.len()).collect();
        suspects.sort_by_key(|&at| {
            let option = &dialect.options[at][0];
            let value = option.split_once('=').map_or(&**option, |(_, value)| value);
            (!line.contains(&format!("'{option}'")), !line.contains(value))
        });
        let culprit = suspects.into_iter().find_map(|at| {
            let mut rest = dialect.clone();
            let option = rest.options[at].clone();
            rest.options.retain(|other| *other != option);
            let next = complaint(&rest);
            (next != current).then_some((option, rest, next))
        });
        let Some((option, rest, next)) = culprit else { break };
        refused.push(option.join(" "));
        (dialect, current) = (rest, next);
    }
    (dialect, refused)
}

/// The targets to try in order: the triple in clang's spelling, its shorter prefixes, the host.
fn nearest_targets(dialect: &Dialect) -> Vec<Option<String>> {
    let Some(target) = &dialect.target else { return vec![None] };
    let is_wide = dialect.options.iter().any(|option| option[0].starts_with("-march=rv64"));
    let mut parts: Vec<&str> = target.split('-').collect();
    parts[0] = match parts[0] {
        // gcc infers 32 or 64 bits from `-march`, but clang needs the width in the triple.
        "riscv" if is_wide => "riscv64",
        "riscv" => "riscv32",
        "mingw32" => "i686-mingw32",
        architecture => architecture,
    };
    (1..=parts.len()).rev().map(|len| Some(parts[..len].join("-"))).chain([None]).collect()
}
