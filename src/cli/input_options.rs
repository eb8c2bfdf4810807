//! The options that select and load the program. They are merged with those of pdsan.toml.

use std::env;
use std::path::{Path, PathBuf};

use clap::Args;

use super::config::{Config, List, Size};
use super::{Common, Failure};
use crate::analyzer::{Analyzer, Options};
use crate::outside::{Assumption, AssumptionKind};
use crate::program::DebugInfo;
use crate::text::Sources;

#[derive(Args)]
#[command(next_help_heading = "The program")]
pub(super) struct Input {
    /// Bitcode, IR, archives, folders, @lists or a compile_commands.json
    #[arg(value_name = "INPUT", help_heading = None)]
    inputs: Vec<PathBuf>,
    /// Start in this function instead of main; may be repeated
    #[arg(long = "entry", value_name = "NAME")]
    entries: Vec<String>,
    /// Code outside the input names nothing inside it
    #[arg(long)]
    closed: bool,
    /// Count every branch as possible, whatever its condition
    #[arg(long)]
    no_conditions: bool,
    /// Let a pointer to a struct point to memory of any type
    #[arg(long)]
    no_strict_aliasing: bool,
    /// Do not take what a free list or an arena hands out for a new object
    #[arg(long)]
    no_custom_allocators: bool,
    /// Read models of functions without a body; may be repeated
    #[arg(long, value_name = "FILE")]
    models: Vec<PathBuf>,
    /// Take one of several programs: a CMake or Meson target, or the file with its main
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    /// Read this file instead of the nearest pdsan.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Read no pdsan.toml
    #[arg(long, conflicts_with = "config")]
    no_config: bool,
    /// Keep a database's compiled units here [default: $XDG_CACHE_HOME/pdsan]
    #[arg(long, value_name = "FOLDER")]
    cache_dir: Option<PathBuf>,
    /// Let that cache grow to this size, such as 500M [default: 2G]
    #[arg(long, value_name = "SIZE")]
    cache_size: Option<Size>,
    /// Neither read nor write that cache
    #[arg(long)]
    no_cache: bool,
}

impl Input {
    pub(super) fn config(&self) -> Result<Config, Failure> {
        match &self.config {
            Some(path) => Config::read(path),
            None if self.no_config => Ok(Config::default()),
            None => Config::find(),
        }
    }

    /// Loads the program. The analyzer is never freed, since that would only cost time.
    pub(super) fn load(
        &self,
        config: &Config,
        common: &Common,
    ) -> Result<&'static Analyzer, Failure> {
        self.load_keeping(config, common, 0, false)
    }

    /// Loads the program. If it has at most `keeps_input_up_to` instructions, a copy is kept so
    /// that it can be analysed again. With `wants_pre_star`, pre* is computed as well as post*.
    pub(super) fn load_keeping(
        &self,
        config: &Config,
        common: &Common,
        keeps_input_up_to: usize,
        wants_pre_star: bool,
    ) -> Result<&'static Analyzer, Failure> {
        let settings = &config.settings;
        let paths =
            |list: &List| -> Vec<PathBuf> { list.0.iter().map(|path| config.path(path)).collect() };
        let inputs =
            if self.inputs.is_empty() { paths(&settings.inputs) } else { self.inputs.clone() };
        if inputs.is_empty() {
            return Err(Failure::new(
                "no input: name a file, or set `inputs` in pdsan.toml\n  to make one: clang -g -c -emit-llvm app.c -o app.bc",
            ));
        }
        if let Some(output) = &common.output {
            refuse_to_overwrite(output, &inputs)?;
        }
        let options = Options {
            entries: if self.entries.is_empty() { &settings.entries.0 } else { &self.entries }
                .clone(),
            closed: self.closed || settings.closed,
            no_conditions: self.no_conditions || settings.no_conditions,
            no_strict_aliasing: self.no_strict_aliasing || settings.no_strict_aliasing,
            no_custom_allocators: self.no_custom_allocators || settings.no_custom_allocators,
            models: [paths(&settings.models), self.models.clone()].concat(),
            program: self.program.clone().or_else(|| settings.program.clone()),
            jobs: common.jobs,
            exit_on_crash: true,
            cache_folder: self.cache_folder(config),
            cache_bytes: self.cache_size.or(settings.cache_size).map(|size| size.0),
            keeps_input_up_to,
            wants_pre_star,
            unknown_code_is_inert: false,
        };
        let analyzer = Analyzer::load(&inputs, &options).map_err(Failure::new)?;
        warn_of_missing_names(analyzer.program().debug_info);
        // Leaked on purpose: the process exits soon, and freeing would only cost time.
        Ok(Box::leak(Box::new(analyzer)))
    }

    fn cache_folder(&self, config: &Config) -> Option<PathBuf> {
        let settings = &config.settings;
        if self.no_cache || self.cache_dir.is_none() && settings.cache == Some(false) {
            return None;
        }
        // The XDG specification says to ignore a relative path in these variables.
        let variable = |name| env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
        let of_user =
            || variable("XDG_CACHE_HOME").or(variable("HOME").map(|it| it.join(".cache")));
        (self.cache_dir.clone())
            .or_else(|| settings.cache_dir.as_ref().map(|folder| config.folder.join(folder)))
            .or_else(|| Some(of_user()?.join("pdsan")))
    }

    /// Suggests `--closed` when an `--expect` fails, as assumed external code may be the cause.
    pub(super) fn suggest_closed(&self, config: &Config, assumptions: &[Assumption]) {
        let unknown = assumptions.iter().find(|it| it.kind() == AssumptionKind::UnknownFunction);
        if let Some(unknown) = unknown.filter(|_| !self.closed && !config.settings.closed) {
            super::logging::print_note(&format!(
                "unknown code, such as `{}`, is taken to use whatever the input exports; if it does not, add --closed",
                unknown.subject()
            ));
        }
    }

    /// Fails if an input names no file and looks like a program point (`parse`, `a.c:12`). The
    /// error suggests `--at`.
    pub(super) fn refuse_point(&self) -> Result<(), Failure> {
        let is_point = |name: &&str| match name.rsplit_once(':') {
            Some((_, line)) if line.parse::<u32>().is_ok() => true,
            _ => {
                !name.is_empty() && name.chars().all(|it| it.is_alphanumeric() || "_:".contains(it))
            }
        };
        for name in self.inputs.iter().filter_map(|input| input.to_str()).filter(is_point) {
            if let Err(cause) = std::fs::metadata(name) {
                return Err(Failure::new(format!(
                    "{name}: {cause}; if it is a function or a line, write `--at {name}`"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn reads_standard_input(&self) -> bool {
        self.inputs.iter().any(|input| input == Path::new("-"))
    }
}

fn warn_of_missing_names(debug_info: DebugInfo) {
    let lack = match debug_info {
        DebugInfo::Full => return,
        DebugInfo::Partial => "part of the input lacks debug information",
        DebugInfo::LinesOnly => "the input has line tables only",
        DebugInfo::Missing => "the input has no debug information",
    };
    tracing::warn!("{lack}, so variables go by the IR's names; compile with -g");
}

fn refuse_to_overwrite(output: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    let Ok(target) = output.canonicalize() else { return Ok(()) };
    if target.is_file()
        && inputs.iter().any(|input| input.canonicalize().is_ok_and(|it| it == target))
    {
        return Err(Failure::new(format!(
            "{} is an input; choose another output file",
            output.display()
        )));
    }
    Ok(())
}

/// Sets up source file lookup. Paths in reports are relative to the first that exists of: `root`,
/// the top of the repository, the folder of pdsan.toml and the working folder.
pub(super) fn sources(root: Option<&Path>, config: &Config) -> Result<Sources, Failure> {
    let working_folder = Path::new(".").canonicalize()?;
    let repository = || working_folder.ancestors().find(|folder| folder.join(".git").exists());
    let root = working_folder.join(root.or_else(repository).unwrap_or(&config.folder));
    let unreadable = |cause| Failure::new(format!("{}: {cause}", root.display()));
    Ok(Sources::new(root.canonicalize().map_err(unreadable)?, working_folder))
}
