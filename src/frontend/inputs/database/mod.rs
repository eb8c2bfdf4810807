//! `compile_commands.json`: compiles each entry to bitcode.

mod arguments;
mod clang;

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{Code, Part, Role, bitstream, is_source_named};
use crate::frontend::error::Cause;
use crate::jobs;
use crate::text::{decode, path_components, read_text};

/// More `@FILE` arguments than this in one entry are taken for a ring.
const MAX_RESPONSE_FILES: usize = 100;

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: String,
    arguments: Option<Vec<String>>,
    command: Option<String>,
    output: Option<String>,
}

/// One run of clang.
struct Job {
    directory: PathBuf,
    file: String,
    options: Vec<String>,
    target: Option<String>,
}

pub(super) fn compile(
    path: &Path,
    json: &[u8],
    program: Option<&str>,
    jobs: usize,
) -> Result<Vec<Part>, Cause> {
    let _span = tracing::info_span!("compile").entered();
    let entries: Vec<Entry> = serde_json::from_str(&decode(json))
        .map_err(|cause| Cause::InvalidDatabase(cause.to_string()))?;
    let folder = path.parent().unwrap_or(path);
    let plan = entries.into_iter().filter_map(|entry| entry.into_job(folder).transpose());
    let plan: Vec<Job> = plan.collect::<Result<_, _>>()?;
    if plan.is_empty() {
        return Err(Cause::InvalidDatabase("it has no entry for a C or C++ file".to_owned()));
    }
    let clang = clang::find()?;
    let chosen = program.map_or_else(Vec::new, |program| targets_meant(&plan, program));
    let compiled = jobs::try_map(&plan, jobs, |job| {
        let name = job.source();
        tracing::debug!("compiling {name} with {:?}", job.options);
        let bitcode = match clang::run(&clang, job) {
            Ok(bitcode) => bitcode,
            Err(report) if chosen.is_empty() || chosen.contains(&job.target.as_deref()) => {
                return Err(Cause::Compilation { file: name, report });
            }
            Err(report) => return Ok(Err(report)),
        };
        let role = Role::Compiled { target: job.target.clone() };
        let part =
            |module| Part { name: name.clone(), code: Code::Bitcode(module), role: role.clone() };
        Ok(Ok(bitstream::split(&bitcode)?.into_iter().map(part).collect::<Vec<_>>()))
    })?;
    let mut parts = Vec::new();
    for (job, outcome) in plan.iter().zip(compiled) {
        match outcome {
            Ok(modules) => parts.extend(modules),
            Err(report) => tracing::warn!(
                "left out {}, which is not in the chosen target and does not compile; its functions count as outside code: {}",
                job.source(),
                report.lines().find(|line| line.contains("error")).unwrap_or(&report).trim()
            ),
        }
    }
    Ok(parts)
}

/// The targets that `--program` may mean, by their own name or by a source's.
fn targets_meant<'a>(plan: &'a [Job], program: &'a str) -> Vec<Option<&'a str>> {
    if plan.iter().any(|job| job.target.as_deref() == Some(program)) {
        return vec![Some(program)];
    }
    let named = plan.iter().filter(|job| is_source_named(&job.source(), program));
    named.map(|job| job.target.as_deref()).collect()
}

impl Job {
    fn source(&self) -> String {
        self.directory.join(&self.file).display().to_string()
    }
}

impl Entry {
    /// `None` for assembly, a precompiled header or another language.
    fn into_job(self, folder: &Path) -> Result<Option<Job>, Cause> {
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
        let written = words.windows(2).find(|pair| pair[0] == "-o").map(|pair| &pair[1]);
        let target = output.as_ref().or(written).and_then(|object| cmake_target(object));
        let options = arguments::for_clang(&words, &file).map_err(|fault| invalid(fault.into()))?;
        if options.is_none() {
            tracing::info!("skipping {file}, which is not compiled as C or C++");
        }
        Ok(options.map(|options| Job { directory, file, options, target }))
    }
}

fn with_response_files(mut pending: Vec<String>, directory: &Path) -> Result<Vec<String>, String> {
    let mut words = Vec::new();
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
            // CMake writes these only while it builds, and only for C++ modules.
            Err(_) if list.ends_with(".modmap") => {}
            Err(cause) => return Err(format!("names the response file {cause}")),
        }
    }
    Ok(words)
}

/// CMake puts the objects of a target in `CMakeFiles/TARGET.dir`.
fn cmake_target(object: &str) -> Option<String> {
    let components = path_components(object);
    let folder = components.windows(2).find(|pair| pair[0] == "CMakeFiles")?[1];
    folder.strip_suffix(".dir").map(str::to_owned)
}
