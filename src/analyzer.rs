//! The analyzer as a library: load a program, solve an analysis, ask about stacks.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::analyses::{Constants, Expressions, Flow, Liveness, Reaching, Solved, read_alike};
use crate::frontend::{self, LoadError, LoadOptions};
use crate::memory::{CallId, Memory, MemoryOptions, Outside};
use crate::outside::{self, Assumption, LinkError, LinkOptions, TextModels};
use crate::program::{FunctionId, Point, Program, Timing};
use crate::pushdown::{Saturated, TransitionId};
use crate::query::{
    Answer, Evaluate, Evaluator, FrameIndex, Guide, Holding, Occurring, Pointers, QueryError,
    Selection, Shortest, StackSet, Tracer, frame_text,
};
use crate::text::did_you_mean;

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
    pub(crate) looks_ahead: bool,
    /// See [`LinkOptions::unknown_code_is_inert`].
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

/// An analysis of programs.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Which variables may still be read.
    Liveness,
    /// Which definitions may have given each variable its value.
    Reaching,
    /// Which expressions every path has already computed.
    Available,
    /// Which expressions every path is going to compute.
    Busy,
    /// Which integer variables have one known value.
    Constants,
    /// What each pointer may point to.
    #[serde(rename = "points-to")]
    PointsTo,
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
    index: OnceLock<FrameIndex>,
    variable_names: OnceLock<BTreeSet<String>>,
    assumptions: Vec<Assumption>,
    kept: Option<(Program, Options)>,
}

/// One analysis, solved for all stacks at once.
pub struct Results<'a> {
    analyzer: &'a Analyzer,
    solved: Arc<dyn Evaluate + 'a>,
    /// The same, if each fact rests on one path.
    guide: Option<Arc<dyn Guide + 'a>>,
    /// The same, if it is points-to.
    pointers: Option<Arc<Pointers<'a>>>,
}

/// One way in which a function is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Caller {
    /// By this call of the program's.
    Site(Point),
    /// As the first frame: at the program's start or end, or from a library's user.
    Start,
    /// As a thread or a signal handler.
    Thread,
    /// Through a function pointer that is not well known, or by outside code.
    Indirect,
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
        let Options { entries, closed, models, jobs, unknown_code_is_inert, .. } = options.clone();
        let linking = LinkOptions { entries, closed, unknown_code_is_inert, model_files: models };
        let mut linked =
            outside::link(program, &linking).map_err(|cause| Error(Cause::Link(cause)))?;
        let assumed = MemoryOptions {
            strict_aliasing: !options.no_strict_aliasing,
            custom_allocators: !options.no_custom_allocators,
        };
        let outside =
            Outside { unknown_code: linked.unknown_code, library_method: linked.library_method };
        let memory = Memory::new(
            &mut linked.program,
            linked.root,
            outside,
            assumed,
            crate::jobs::count(jobs),
        );
        Ok(Self {
            flow: Flow::new(
                linked.program,
                memory,
                linked.root,
                crate::jobs::count(jobs),
                !options.no_conditions,
                options.looks_ahead,
            ),
            text_models: linked.text_models,
            index: OnceLock::new(),
            variable_names: OnceLock::new(),
            assumptions: linked.assumptions,
            kept: None,
        })
    }

    /// Solves an analysis.
    pub fn solve(&self, kind: Kind) -> Results<'_> {
        match kind {
            Kind::Liveness => Results::with_paths(self, Solved::new(Liveness::new(&self.flow))),
            Kind::Reaching => Results::with_paths(self, Solved::new(Reaching::new(&self.flow))),
            Kind::Available => Results::new(self, Solved::new(Expressions::available(&self.flow))),
            Kind::Busy => Results::new(self, Solved::new(Expressions::busy(&self.flow))),
            Kind::Constants => Results::new(self, Solved::new(Constants::new(&self.flow))),
            Kind::PointsTo => {
                let pointers = Arc::new(Pointers::new(&self.flow));
                Results {
                    analyzer: self,
                    solved: pointers.clone(),
                    guide: None,
                    pointers: Some(pointers),
                }
            }
        }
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
        let stacks = Shortest::new(&self.flow, self.occurring(pattern)?)
            .map(|points| self.stack_text(&points));
        Ok(stacks.filter(move |text| seen.insert(text.clone())))
    }

    /// What the answers take on trust, for the code that can be reached.
    pub fn assumptions(&self) -> Vec<Assumption> {
        let is_reached =
            |function: FunctionId| self.flow.reaches(Point { function, instruction: 0.into() });
        let relied_on =
            self.assumptions.iter().filter(|assumption| assumption.function.is_none_or(is_reached));
        let mut all: Vec<_> = relied_on
            .map(|assumption| Assumption { function: None, ..assumption.clone() })
            .collect();
        all.extend(crate::query::call_assumptions(&self.flow, self.index()));
        all.extend(crate::query::memory_assumptions(&self.flow));
        all.sort();
        all.dedup();
        all
    }

    pub(crate) fn program(&self) -> &Program {
        &self.flow.program
    }

    pub(crate) fn index(&self) -> &FrameIndex {
        self.index.get_or_init(|| FrameIndex::new(self.program()))
    }

    /// The stacks of a pattern, of which there is at least one.
    pub(crate) fn occurring(&self, pattern: &str) -> Result<Occurring, QueryError> {
        let set = StackSet::parse(self.program(), self.index(), pattern)?;
        let stacks = Occurring::new(&self.flow, &set);
        if stacks.is_empty() {
            return Err(set.explain_impossible(
                self.index(),
                |beginning| !Occurring::new(&self.flow, beginning).is_empty(),
                |beginning| crate::query::obstacle(&self.flow, beginning),
            ));
        }
        Ok(stacks)
    }

    /// A pattern for the stack with these points, the outermost first.
    pub(crate) fn stack_text(&self, points: &[Point]) -> String {
        let frames = points.iter().enumerate().map(|(depth, &point)| {
            frame_text(self.program(), self.index(), point, depth + 1 == points.len())
        });
        frames.filter(|frame| !frame.is_empty()).collect::<Vec<_>>().join(",")
    }

    /// A pattern for all the stacks whose innermost frames are at these points.
    pub(crate) fn pattern_ending_in(&self, points: &[Point]) -> String {
        let is_start = |(_, caller): (CallId, Caller)| caller == Caller::Start;
        let is_whole = points.first().is_some_and(|it| self.callers(it.function).all(is_start));
        format!("{}{}", if is_whole { "" } else { "...," }, self.stack_text(points))
    }

    /// The entry of each function of the input that can run, in source order.
    pub(crate) fn entries(&self) -> Vec<Point> {
        let program = self.program();
        let routine_of = |point: &Point| {
            program.functions[point.function].routine.map(|id| &program.routines[id])
        };
        let points = self
            .flow
            .memory
            .calls
            .functions
            .iter()
            .map(|&function| self.flow.entry_point(function));
        let mut entries: Vec<_> = points
            .filter(|point| routine_of(point).is_some() && self.flow.reaches(*point))
            .collect();
        entries.sort_by_key(|point| {
            routine_of(point)
                .map(|routine| (routine.file.map(|id| &program.files[id].path), routine.line))
        });
        entries
    }

    /// Each call of the function that can happen.
    pub(crate) fn callers(
        &self,
        function: FunctionId,
    ) -> impl Iterator<Item = (CallId, Caller)> + '_ {
        self.flow.calls_of(function).map(|call| {
            let edge = self.flow.memory.calls.edges[call];
            let caller = match edge.site.function {
                _ if edge.timing == Timing::Detached => Caller::Thread,
                caller if self.program().functions[caller].routine.is_some() => {
                    Caller::Site(edge.site)
                }
                caller if caller == self.flow.root => Caller::Start,
                _ => Caller::Indirect,
            };
            (call, caller)
        })
    }

    /// What some names and expressions stand for: on these stacks, or else from the globals alone.
    /// Unless it `follows_references`, the name of a reference stands only for itself.
    pub(crate) fn select(
        &self,
        stacks: Option<&Occurring>,
        expressions: &[String],
        follows_references: bool,
    ) -> Result<Selection, QueryError> {
        let mut selection = Selection::default();
        for text in expressions {
            let is_name = self.check_variable(text);
            if is_name.is_ok() {
                selection.add_name(text.clone());
            }
            match (Evaluator { flow: &self.flow, stacks }.denotation(text), is_name) {
                (Ok(Some(it)), Ok(()))
                    if it.is_direct || !follows_references && self.is_declared(stacks, text) => {}
                (Ok(Some(it)), _) => selection.add_variables(&self.flow, it.variables),
                (_, Ok(())) => {}
                (found, Err(unknown)) => {
                    return Err(self.fault_of(text, found.err(), unknown, stacks.is_some()));
                }
            }
        }
        Ok(selection)
    }

    /// Whether it is an expression whose first name these stacks have.
    pub(crate) fn is_in_scope(&self, stacks: &Occurring, text: &str) -> bool {
        Evaluator { flow: &self.flow, stacks: Some(stacks) }
            .denotation(text)
            .is_ok_and(|it| it.is_some())
    }

    /// Whether a frame of these stacks has a local of this name.
    fn is_declared(&self, stacks: Option<&Occurring>, name: &str) -> bool {
        let functions = stacks
            .into_iter()
            .flat_map(|it| &it.frames)
            .map(|it| &self.program().functions[it.function]);
        functions
            .flat_map(|it| &it.locals)
            .any(|it| it.variable.as_ref().is_some_and(|it| it.name == name))
    }

    /// Why a text is no expression, or else why its first name is not found.
    fn fault_of(
        &self,
        text: &str,
        fault: Option<QueryError>,
        as_name: QueryError,
        has_stack: bool,
    ) -> QueryError {
        let root = Evaluator::root_of(text);
        match (fault, self.check_variable(root)) {
            (Some(fault), _) if !text.starts_with("heap@") => fault,
            _ if !text.contains(['>', '*', '['])
                && (text.contains("::") || text.contains('@') || !has_stack) =>
            {
                as_name
            }
            (_, Err(unknown)) => {
                if text.contains('.') && !text.contains('>') {
                    as_name
                } else {
                    unknown
                }
            }
            (_, Ok(())) if has_stack => QueryError::Unknown(format!(
                "`{root}` is no global, and no local of a frame that the stack names"
            )),
            (_, Ok(())) => QueryError::Unknown(format!(
                "`{text}` starts from a local, and so needs a stack: add --at or --stack"
            )),
        }
    }

    /// Refuses a name that is neither a variable of the program nor a field of one.
    pub(crate) fn check_variable(&self, wanted: &str) -> Result<(), QueryError> {
        let names = self.variable_names.get_or_init(|| self.flow.memory.all_names(self.program()));
        if names.contains(wanted) {
            return Ok(());
        }
        let hint = match wanted
            .rmatch_indices(['.', '['])
            .map(|(end, _)| &wanted[..end])
            .find(|owner| names.contains(*owner))
        {
            Some(owner)
                if !names
                    .range(format!("{owner}.")..)
                    .next()
                    .is_some_and(|field| field.starts_with(&format!("{owner}."))) =>
            {
                format!("; `{owner}` is tracked as a whole")
            }
            _ => did_you_mean(wanted, names.iter().map(String::as_str)),
        };
        Err(QueryError::Unknown(format!("the program has no variable `{wanted}`{hint}")))
    }
}

impl<'a> Results<'a> {
    fn new(analyzer: &'a Analyzer, solved: impl Evaluate + 'a) -> Self {
        Self { analyzer, guide: None, pointers: None, solved: Arc::new(solved) }
    }

    fn with_paths(analyzer: &'a Analyzer, solved: impl Evaluate + Guide + 'a) -> Self {
        let solved = Arc::new(solved);
        Self { analyzer, guide: Some(solved.clone()), pointers: None, solved }
    }

    /// Refuses an expression that the program does not compute, or that is not tracked.
    pub(crate) fn check_expression(&self, wanted: &str) -> Result<(), QueryError> {
        let known = self.solved.rendering().expressions();
        if known.iter().any(|known| read_alike(known, wanted)) {
            return Ok(());
        }
        let hint = did_you_mean(wanted, known);
        Err(QueryError::Unknown(format!("the program computes no expression `{wanted}`{hint}")))
    }

    /// `None` for an analysis whose facts are about all paths.
    pub(crate) fn tracer(&self) -> Option<Tracer<'_>> {
        self.guide().map(Tracer::new)
    }

    pub(crate) fn guide(&self) -> Option<&dyn Guide> {
        self.guide.as_deref()
    }

    pub(crate) fn automaton(&self) -> &Saturated {
        self.solved.automaton()
    }

    /// See [`Evaluate::generated_by`].
    pub(crate) fn generated_by(
        &self,
        transition: TransitionId,
        function: FunctionId,
    ) -> Answer<'_> {
        self.answer(self.solved.generated_by(transition, function), Vec::new())
    }

    /// The join over all valid paths for all the stacks that fit the pattern.
    ///
    /// # Errors
    /// If the pattern is not understood, or no such stack can occur.
    pub fn at(&self, pattern: &str) -> Result<Answer<'_>, QueryError> {
        Ok(self.for_stacks(&self.analyzer.occurring(pattern)?))
    }

    /// The same, narrowed to the memory that an expression such as `p->next->size` may denote there.
    /// For points-to, the expression is the pointer.
    ///
    /// # Errors
    /// Also if the expression is not understood, or names what is not there.
    pub fn about(&self, pattern: &str, expression: &str) -> Result<Answer<'_>, QueryError> {
        Ok(self.narrowed(&self.analyzer.occurring(pattern)?, &[expression.to_owned()], true)?.0)
    }

    /// The answer about some expressions, or with none about all. With it come the stacks, in
    /// which the frames whose locals are denoted now count as named.
    pub(crate) fn narrowed(
        &self,
        stacks: &Occurring,
        expressions: &[String],
        follows_references: bool,
    ) -> Result<(Answer<'_>, Occurring), QueryError> {
        if expressions.is_empty() {
            return Ok((self.for_stacks(stacks), stacks.clone()));
        }
        let selection = self.analyzer.select(Some(stacks), expressions, follows_references)?;
        let Some(pointers) = &self.pointers else {
            let stacks = selection.widen(stacks);
            return Ok((self.for_stacks(&stacks).selecting(selection), stacks));
        };
        let evaluator = Evaluator { flow: &self.analyzer.flow, stacks: Some(stacks) };
        let mut referents = Vec::new();
        for text in expressions {
            let out_of_scope = || {
                QueryError::Unknown(format!(
                    "`{text}` is no global, and no local of a frame that the stack names"
                ))
            };
            referents.push((&**text, evaluator.referents(text)?.ok_or_else(out_of_scope)?));
        }
        Ok((self.answer(pointers.of_expressions(referents), stacks.points()), stacks.clone()))
    }

    pub(crate) fn for_stacks(&self, stacks: &Occurring) -> Answer<'_> {
        self.answer(self.solved.for_stacks(stacks), stacks.points())
    }

    /// The answer for `...,POINT`, at next to no cost for each point. See [`Evaluate::in_any_context`].
    pub(crate) fn in_any_context(&self, point: Point) -> Answer<'_> {
        self.answer(self.solved.in_any_context(point), vec![point])
    }

    /// The same for `...,CALLER:LINE,CALLEE`.
    pub(crate) fn called_by(&self, call: CallId) -> Answer<'_> {
        let entry =
            self.analyzer.flow.entry_point(self.analyzer.flow.memory.calls.edges[call].callee);
        self.answer(self.solved.called_by(call), vec![entry])
    }

    fn answer(&self, holding: Holding, points: Vec<Point>) -> Answer<'_> {
        Answer::new(self.analyzer.program(), self.solved.rendering(), holding, points)
    }
}
