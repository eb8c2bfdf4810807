//! A solved analysis, and its queries about call stacks and expressions.

use std::sync::Arc;

use super::answer::Answer;
use super::error::QueryError;
use super::expression::Evaluator;
use super::name_resolver::{Resolver, out_of_scope};
use super::points_to::Pointers;
use super::stack_graph::StackGraph;
use super::stack_weights::{Evaluate, NumberedFacts};
use super::why::{KillGenSolution, Tracer};
use crate::analyses::{Analysis, Evidence, Rendering, Solved, Split, read_alike};
use crate::memory::CallId;
use crate::program::{FunctionId, Point};
use crate::pushdown::{Saturated, TransitionId};
use crate::text::did_you_mean;

/// One analysis, solved for all stacks at once.
pub struct Results<'a> {
    resolver: Resolver<'a>,
    solved: Arc<dyn Evaluate + 'a>,
    /// The same object as `solved`, if the analysis can give a witness path for each fact.
    solution: Option<Arc<dyn KillGenSolution + 'a>>,
    /// The same object as `solved`, if the analysis is points-to.
    pointers: Option<Arc<Pointers<'a>>>,
}

impl<'a> Results<'a> {
    pub(crate) fn new<A: Analysis + Rendering + 'a>(resolver: Resolver<'a>, analysis: A) -> Self {
        Self { resolver, solution: None, pointers: None, solved: Arc::new(Solved::new(analysis)) }
    }

    /// Like `new`, for an analysis that can give a witness path for each fact.
    pub(crate) fn with_paths<A>(resolver: Resolver<'a>, analysis: A) -> Self
    where
        A: Analysis<Weight = Split> + Evidence + Rendering + 'a,
    {
        let solved = Arc::new(Solved::new(analysis));
        Self { resolver, solution: Some(solved.clone()), pointers: None, solved }
    }

    pub(crate) fn of_pointers(resolver: Resolver<'a>, pointers: Pointers<'a>) -> Self {
        let solved = Arc::new(pointers);
        Self { resolver, solution: None, pointers: Some(solved.clone()), solved }
    }

    /// Fails unless the analysis tracks this expression, such as `a * b`.
    pub(crate) fn check_expression(&self, wanted: &str) -> Result<(), QueryError> {
        let known = self.solved.rendering().expressions();
        if known.iter().any(|known| read_alike(known, wanted)) {
            return Ok(());
        }
        let hint = did_you_mean(wanted, known);
        Err(QueryError::Unknown(format!("the program computes no expression `{wanted}`{hint}")))
    }

    /// The finder of witness paths. `None` if the analysis has no witnesses, e.g. a must analysis.
    pub(crate) fn tracer(&self) -> Option<Tracer<'_>> {
        self.solution().map(Tracer::new)
    }

    pub(crate) fn solution(&self) -> Option<&dyn KillGenSolution> {
        self.solution.as_deref()
    }

    pub(crate) fn automaton(&self) -> &Saturated {
        self.solved.automaton()
    }

    /// The gen set of a transition's weight. The transition's stack symbol is in `function`.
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
        Ok(self.for_stacks(&self.resolver.occurring(pattern)?))
    }

    /// Like `at`, but only for the memory that an expression such as `p->next->size` may denote.
    /// For points-to, the expression is the pointer.
    ///
    /// # Errors
    /// As for `at`, and if the expression is invalid or names an unknown variable or member.
    pub fn about(&self, pattern: &str, expression: &str) -> Result<Answer<'_>, QueryError> {
        Ok(self.narrowed(&self.resolver.occurring(pattern)?, &[expression.to_owned()], true)?.0)
    }

    /// The answer for the memory that the expressions denote, or for all memory if the list is
    /// empty. Also returns a copy of `stacks` in which each frame that holds a denoted local is
    /// marked `is_named`, since an answer omits the locals of unmarked frames.
    pub(crate) fn narrowed(
        &self,
        stacks: &StackGraph,
        expressions: &[String],
        follows_references: bool,
    ) -> Result<(Answer<'_>, StackGraph), QueryError> {
        if expressions.is_empty() {
            return Ok((self.for_stacks(stacks), stacks.clone()));
        }
        let selection = self.resolver.select(Some(stacks), expressions, follows_references)?;
        let Some(pointers) = &self.pointers else {
            let stacks = selection.widen(stacks);
            return Ok((self.for_stacks(&stacks).selecting(selection), stacks));
        };
        let evaluator = Evaluator { flow: self.resolver.flow, stacks: Some(stacks) };
        let mut referents = Vec::new();
        for text in expressions {
            referents
                .push((&**text, evaluator.referents(text)?.ok_or_else(|| out_of_scope(text))?));
        }
        Ok((self.answer(pointers.of_expressions(referents), stacks.points()), stacks.clone()))
    }

    pub(crate) fn for_stacks(&self, stacks: &StackGraph) -> Answer<'_> {
        self.answer(self.solved.for_stacks(stacks), stacks.points())
    }

    /// The answer at `point`, joined over all callers. Faster than `at`, but may be less precise.
    pub(crate) fn in_any_context(&self, point: Point) -> Answer<'_> {
        self.answer(self.solved.in_any_context(point), vec![point])
    }

    /// The answer at the callee's entry when called from this site: `...,CALLER:LINE,CALLEE`.
    pub(crate) fn called_by(&self, call: CallId) -> Answer<'_> {
        let flow = self.resolver.flow;
        let entry = flow.entry_point(flow.call(call).callee);
        self.answer(self.solved.called_by(call), vec![entry])
    }

    fn answer(&self, numbered: NumberedFacts, points: Vec<Point>) -> Answer<'_> {
        Answer::new(&self.resolver.flow.program, self.solved.rendering(), numbered, points)
    }
}
