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

/// How to read a program, and what is outside it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The functions in which execution starts. By default `main`, or else every exported function.
    pub entries: Vec<String>,
    /// Code outside the input names nothing inside it.
    pub closed: bool,
    /// Every branch counts as possible, whatever its condition.
    pub no_conditions: bool,
    /// Let a pointer to a record point to memory of any type.
    pub no_strict_aliasing: bool,
    /// Do not take what a free list or an arena hands out for a new object.
    pub no_custom_allocators: bool,
    /// Files of models for functions without a body.
    pub models: Vec<PathBuf>,
    /// Which program of a compilation database to take: a CMake target, or the file with its `main`.
    pub program: Option<String>,
    /// How many threads may run at once. By default, one for each processor.
    pub jobs: Option<NonZeroUsize>,
    /// If LLVM crashes or hangs on a damaged input, name the file and end the process with status 2.
    pub exit_on_crash: bool,
    /// Where the compiled units of a compilation database are kept between runs. By default nowhere.
    pub cache_folder: Option<PathBuf>,
    /// How large that cache may grow. By default 2 GiB.
    pub cache_bytes: Option<u64>,
    /// A program with at most this many instructions is kept as it was read, for [`Analyzer::again`].
    pub(crate) keeps_input_up_to: usize,
    /// A backward analysis will be asked for, so pre* may as well be computed beside post*.
    pub(crate) wants_pre_star: bool,
    /// Unknown code is taken to do nothing. This is unsound, and only shows which facts rest on it.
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
    /// The program before linking, and its options, if it may be analysed again.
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

    /// The options with which it was loaded, if it can be analysed [`Analyzer::again`].
    pub(crate) fn kept_options(&self) -> Option<&Options> {
        self.kept.as_ref().map(|(_, options)| options)
    }

    /// The same input under other options.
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

    /// The stacks that fit the pattern and can occur, shortest first, each as a pattern of its own.
    /// Under recursion there is no end to them.
    ///
    /// # Errors
    /// If the pattern is not understood, or none can occur.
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

    /// What the answers take on trust, for the code that can be reached.
    pub fn assumptions(&self) -> Vec<Assumption> {
        query::assumptions(&self.flow, &self.index, &self.assumptions)
    }

    pub(crate) fn program(&self) -> &Program {
        &self.flow.program
    }

    pub(crate) fn index(&self) -> &FrameIndex {
        &self.index
    }

    /// What translates patterns and names.
    pub(crate) fn resolver(&self) -> Resolver<'_> {
        Resolver { flow: &self.flow, index: &self.index, variable_names: &self.variable_names }
    }

    pub(crate) fn occurring(&self, pattern: &str) -> Result<StackGraph, QueryError> {
        self.resolver().occurring(pattern)
    }
}
