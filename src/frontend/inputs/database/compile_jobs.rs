//! Parses `compile_commands.json` into one job for each C or C++ translation unit.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::arguments::Arguments;
use super::compiler_name::{Driver, is_setting};
use super::option_tables;
use crate::frontend::error::Cause;
use crate::text::{decode, path_components, read_text};

/// An entry that expands more `@FILE` arguments than this is assumed to have a cycle.
const MAX_RESPONSE_FILES: usize = 100;
const PRECOMPILED_SUFFIXES: [&str; 2] = [".gch", ".pch"];

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

/// How to compile one translation unit.
pub(super) struct Job {
    /// The absolute path of the compile command's working folder.
    pub directory: PathBuf,
    pub file: String,
    pub arguments: Arguments,
    /// The CMake or Meson target, if the object file's path reveals it.
    pub target: Option<String>,
    /// The build's compiler is not clang, so it may have built-in headers that clang lacks.
    pub is_for_gcc: bool,
    /// The folder of gcc's built-in headers, if the build uses a cross compiler.
    pub gcc_headers: Option<PathBuf>,
}

/// Returns a job for each C or C++ entry, and fails if there is none. `folder` holds the JSON file.
pub(super) fn read(json: &[u8], folder: &Path) -> Result<Vec<Job>, Cause> {
    let entries: Vec<Entry> = serde_json::from_str(&decode(json))
        .map_err(|cause| Cause::InvalidDatabase(cause.to_string()))?;
    let jobs = entries.into_iter().map(|entry| entry.into_job(folder));
    let (mut jobs, others): (Vec<Job>, Vec<Job>) = jobs
        .collect::<Result<Vec<_>, _>>()?
        .into_iter()
        .partition(|job| job.arguments.language.is_some());
    let mut precompiled = Precompiled::default();
    for other in &others {
        tracing::info!("skipping {}, which is not compiled as C or C++", other.file);
        let output = other.arguments.output.clone().unwrap_or(format!("{}.gch", other.file));
        precompiled.sources.insert(plain(&other.directory.join(output)), other.source());
    }
    for job in &mut jobs {
        precompiled.replace_in(job);
    }
    if jobs.is_empty() {
        return Err(Cause::InvalidDatabase("it has no entry for a C or C++ file".to_owned()));
    }
    Ok(jobs)
}

impl Job {
    pub(super) fn source(&self) -> String {
        self.directory.join(&self.file).display().to_string()
    }
}

impl Entry {
    fn into_job(self, folder: &Path) -> Result<Job, Cause> {
        let Self { directory, file, arguments, command, output } = self;
        let invalid =
            |fault: String| Cause::InvalidDatabase(format!("the entry for {file} {fault}"));
        let directory = std::path::absolute(folder.join(directory).join("."))?;
        let words = match (arguments, command) {
            (Some(arguments), _) => arguments,
            (None, Some(command)) => {
                shlex::split(&command).ok_or_else(|| invalid("has an open quote".into()))?
            }
            (None, None) => return Err(invalid("has neither `arguments` nor `command`".into())),
        };
        let words = with_response_files(words, &directory).map_err(invalid)?;
        let (driver, rest) = Driver::of(&words).map_err(|fault| invalid(fault.into()))?;
        let mut arguments = Arguments::new(&driver, rest, &file);
        // `NAME=VALUE` prefixes are dropped. Warn about those that affect includes, like `CPATH`.
        let settings = words[..words.len() - rest.len()].iter().filter(|word| is_setting(word));
        arguments.unknown.extend(
            settings.filter(|word| word.starts_with('C') && word.contains("PATH=")).cloned(),
        );
        let objects = [&output, &arguments.output];
        let target = objects.into_iter().flatten().find_map(|object| target_of(object));
        arguments.output = arguments.output.or(output);
        let cross = driver.cross_headers(&directory);
        let has_own_libraries =
            arguments.search.iter().any(|it| it == "-nostdinc" || it.starts_with("--sysroot"));
        if let Some(cross) = cross.as_ref().filter(|_| !has_own_libraries) {
            let folders = cross.cxx.iter().filter(|_| arguments.dialect.is_cxx).chain(&cross.c);
            arguments.search.extend(folders.map(|it| format!("-idirafter{}", it.display())));
        }
        let (is_for_gcc, gcc_headers) = (!driver.is_clang, cross.map(|cross| cross.own));
        Ok(Job { directory, file, arguments, target, is_for_gcc, gcc_headers })
    }
}

fn with_response_files(mut pending: Vec<String>, directory: &Path) -> Result<Vec<String>, String> {
    let mut words: Vec<String> = Vec::new();
    let mut files = 0;
    pending.reverse();
    while let Some(word) = pending.pop() {
        let Some(list) = word.strip_prefix('@') else {
            words.push(word);
            continue;
        };
        files += 1;
        if files > MAX_RESPONSE_FILES {
            return Err(format!("names more than {MAX_RESPONSE_FILES} response files"));
        }
        match read_text(&directory.join(list)) {
            Ok(text) => {
                let inner =
                    shlex::split(&text).ok_or_else(|| format!("has an open quote in {list}"))?;
                pending.extend(inner.into_iter().rev());
            }
            // A missing `.modmap` is fine: CMake writes it during the build, only for C++ modules.
            Err(_) if list.ends_with(".modmap") => {}
            // Not a response file but an option's value, as in `-install_name @rpath/liba.dylib`.
            Err(_) if words.last().is_some_and(|last| option_tables::takes_next_word(last)) => {
                words.push(word);
            }
            Err(cause) => return Err(format!("names the response file {cause}")),
        }
    }
    Ok(words)
}

/// CMake puts the objects of a target in `CMakeFiles/TARGET.dir`, and Meson in `TARGET.p`.
fn target_of(object: &str) -> Option<String> {
    let components = path_components(object);
    let of_cmake = components.windows(2).find(|pair| pair[0] == "CMakeFiles");
    let name = match of_cmake {
        Some(pair) => pair[1].strip_suffix(".dir"),
        None => components.iter().rev().nth(1)?.strip_suffix(".p"),
    };
    name.map(str::to_owned)
}

/// The build's precompiled headers. Only the compiler that wrote such a file can read it, and it
/// may not be built yet, so the original header is included instead.
#[derive(Default)]
struct Precompiled {
    /// Maps the [`plain`] path of each precompiled file to its original header.
    sources: FxHashMap<String, String>,
}

impl Precompiled {
    fn replace_in(&self, job: &mut Job) {
        let Job { directory, arguments, .. } = job;
        let source_of = |output: &str| self.sources.get(&plain(&directory.join(output))).cloned();
        let folders: Vec<String> =
            ["."].into_iter().chain(arguments.own_folders()).map(str::to_owned).collect();
        // `-include app.h` means the first of `app.h` and `app.h.gch` along the search path.
        for name in &mut arguments.included {
            let paths = folders.iter().map(|folder| directory.join(folder).join(&*name));
            let source = paths.take_while(|path| !path.is_file()).find_map(|path| {
                let with = |suffix| source_of(&format!("{}{suffix}", path.display()));
                PRECOMPILED_SUFFIXES.iter().find_map(with)
            });
            if let Some(source) = source {
                *name = source;
            }
        }
        for output in std::mem::take(&mut arguments.precompiled) {
            let stem = PRECOMPILED_SUFFIXES.iter().find_map(|suffix| output.strip_suffix(suffix));
            let beside = stem.filter(|stem| directory.join(stem).is_file()).map(str::to_owned);
            let place = |name: &str| plain(&directory.join(name));
            match beside.or_else(|| source_of(&output)) {
                Some(source) if arguments.included.iter().any(|it| place(it) == place(&source)) => {
                }
                Some(source) => arguments.included.insert(0, source),
                None => arguments.unknown.push(format!("-include-pch {output}")),
            }
        }
    }
}

/// Normalises a path lexically, for use as a key. The file need not exist.
fn plain(path: &Path) -> String {
    path_components(&path.to_string_lossy()).join("/")
}
