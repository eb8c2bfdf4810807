//! The analyzer as a library: load a program, solve an analysis, ask about stacks.
//!
//! This is a facade. Loading runs `frontend`, `outside`, `memory` and the translation to pushdown
//! rules in turn, and `query` answers every question.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use crate::analyses::Flow;
use crate::frontend::{self, LoadError, LoadOptions};
use crate::jobs;
use crate::memory::{Memory, MemoryOptions, Outside};
use crate::outside::{self, Assumption, LinkError, LinkOptions, TextModels};
use crate::program::Program;
use crate::query::{self, FrameIndex, QueryError, Resolver, ShortestStacks, StackGraph};
pub use crate::query::{Kind, Results};

/// Options for loading a program, and assumptions about the external code that it links with.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The functions in which execution starts. By default `main`, or else every exported function.
    pub entries: Vec<String>,
    /// Assume that external code never refers by name to the input's functions or globals.
    pub closed: bool,
    /// Treat both sides of every branch as feasible, whatever its condition.
    pub no_conditions: bool,
    /// Allow a pointer to a struct or class to point to memory of any type.
    pub no_strict_aliasing: bool,
    /// Do not treat blocks from a custom allocator (a free list or an arena) as new objects.
    pub no_custom_allocators: bool,
    /// Files with models: descriptions of what functions without a body do.
    pub models: Vec<PathBuf>,
    /// Selects one program of a compilation database, by CMake target or by the file with `main`.
    pub program: Option<String>,
    /// How many threads may run at once. By default, one for each processor.
    pub jobs: Option<NonZeroUsize>,
    /// If LLVM crashes or hangs on a damaged input, name the file and end the process with status 2.
    pub exit_on_crash: bool,
    /// Where to cache the bitcode compiled from a compilation database. By default, no cache.
    pub cache_folder: Option<PathBuf>,
    /// The size limit of the cache in `cache_folder`. By default 2 GiB.
    pub cache_bytes: Option<u64>,
    /// Keep a copy of the program for [`Analyzer::again`] if it has at most this many instructions.
    pub(crate) keeps_input_up_to: usize,
    /// A backward analysis will be requested, so compute pre* in parallel with post*.
    pub(crate) wants_pre_star: bool,
    /// Treat functions with neither a body nor a model as no-ops. This is unsound, and serves only
    /// to show which facts depend on such functions.
    pub(crate) unknown_code_is_inert: bool,
}

/// Why a program could not be prepared for analysis.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(Cause);

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Load(LoadError),
    #[error(transparent)]
    Link(LinkError),
}

/// A program, ready for any analysis.
///
/// ```no_run
/// use pdsan::{Analyzer, Kind, Options};
///
/// let analyzer = Analyzer::load(&["foo.bc"], &Options::default())?;
/// let liveness = analyzer.solve(Kind::Liveness);
/// for fact in liveness.at("main,parse:42,emit")?.facts() {
///     println!("{} is live", fact.name());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Analyzer {
    pub(crate) flow: Flow,
    pub(crate) text_models: TextModels,
    index: FrameIndex,
    variable_names: OnceLock<BTreeSet<String>>,
    assumptions: Vec<Assumption>,
    /// The unlinked program and its options, saved for [`Analyzer::again`].
    kept: Option<(Program, Options)>,
}

impl Analyzer {
    /// Reads and links the inputs, and works out their pointers, calls and pushdown rules.
    ///
    /// # Errors
    /// If an input or a model cannot be read, or an entry is not defined.
    pub fn load(inputs: &[impl AsRef<Path>], options: &Options) -> Result<Self, Error> {
        let Options { program, jobs, exit_on_crash, .. } = options.clone();
        let (cache_folder, cache_bytes) = (options.cache_folder.clone(), options.cache_bytes);
        let inputs: Vec<PathBuf> = inputs.iter().map(|input| input.as_ref().to_owned()).collect();
        let loading = LoadOptions { program, jobs, exit_on_crash, cache_folder, cache_bytes };
        let program =
            frontend::load(&inputs, &loading).map_err(|cause| Error(Cause::Load(cause)))?;
        let size: usize = program.functions.iter().map(|it| it.instructions.len()).sum();
        let kept = (size <= options.keeps_input_up_to).then(|| (program.clone(), options.clone()));
        Ok(Self { kept, ..Self::of(program, options)? })
    }

    /// The options used to load the program, if a copy was kept for [`Analyzer::again`].
    pub(crate) fn kept_options(&self) -> Option<&Options> {
        self.kept.as_ref().map(|(_, options)| options)
    }

    /// Analyses the kept copy of the program with different options.
    pub(crate) fn again(&self, options: &Options) -> Option<Self> {
        Self::of(self.kept.as_ref()?.0.clone(), options).ok()
    }

    fn of(program: Program, options: &Options) -> Result<Self, Error> {
        let Options { entries, closed, models, unknown_code_is_inert, .. } = options.clone();
        let linking = LinkOptions { entries, closed, unknown_code_is_inert, model_files: models };
        let linked = outside::link(program, &linking).map_err(|cause| Error(Cause::Link(cause)))?;
        let (mut program, root, jobs) = (linked.program, linked.root, jobs::count(options.jobs));
        let assumed = MemoryOptions {
            strict_aliasing: !options.no_strict_aliasing,
            custom_allocators: !options.no_custom_allocators,
        };
        let outside =
            Outside { unknown_code: linked.unknown_code, library_method: linked.library_method };
        let memory = Memory::new(&mut program, root, outside, assumed, jobs);
        let Options { no_conditions, wants_pre_star, .. } = *options;
        Ok(Self {
            index: FrameIndex::new(&program),
            flow: Flow::new(program, memory, root, jobs, !no_conditions, wants_pre_star),
            text_models: linked.text_models,
            variable_names: OnceLock::new(),
            assumptions: linked.assumptions,
            kept: None,
        })
    }

    /// Solves an analysis.
    pub fn solve(&self, kind: Kind) -> Results<'_> {
        kind.solve(self.resolver())
    }

    /// Lists the feasible call stacks that match the pattern, shortest first, each written as a
    /// pattern. With recursion the list is infinite.
    ///
    /// # Errors
    /// If the pattern is invalid, or no matching stack can occur.
    pub fn stacks(
        &self,
        pattern: &str,
    ) -> Result<impl Iterator<Item = String> + use<'_>, QueryError> {
        let mut seen = rustc_hash::FxHashSet::default();
        let Flow { program, memory, .. } = &self.flow;
        let stacks = ShortestStacks::new(program, &memory.calls, self.occurring(pattern)?)
            .map(|points| self.resolver().stack_text(&points));
        Ok(stacks.filter(move |text| seen.insert(text.clone())))
    }

    /// The assumptions about reachable code on which the answers depend.
    pub fn assumptions(&self) -> Vec<Assumption> {
        query::assumptions(&self.flow, &self.index, &self.assumptions)
    }

    pub(crate) fn program(&self) -> &Program {
        &self.flow.program
    }

    pub(crate) fn index(&self) -> &FrameIndex {
        &self.index
    }

    pub(crate) fn resolver(&self) -> Resolver<'_> {
        Resolver { flow: &self.flow, index: &self.index, variable_names: &self.variable_names }
    }

    pub(crate) fn occurring(&self, pattern: &str) -> Result<StackGraph, QueryError> {
        self.resolver().occurring(pattern)
    }
}
