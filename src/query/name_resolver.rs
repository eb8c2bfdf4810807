//! Resolves user input against the program: stack patterns to feasible call stacks (and back), and
//! names or expressions to variables.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::callers::{Caller, callers};
use super::error::QueryError;
use super::expression::Evaluator;
use super::frames::{FrameIndex, frame_text};
use super::infeasible_stacks::why_impossible;
use super::stack_automaton::StackSet;
use super::stack_graph::StackGraph;
use super::variable_selection::Selection;
use crate::analyses::Flow;
use crate::program::Point;
use crate::text::did_you_mean;

#[derive(Clone, Copy)]
pub(crate) struct Resolver<'a> {
    pub flow: &'a Flow,
    pub index: &'a FrameIndex,
    /// The names of all variables and their fields, collected on first use.
    pub variable_names: &'a OnceLock<BTreeSet<String>>,
}

impl Resolver<'_> {
    /// The feasible stacks that match a pattern. If there are none, the error says why.
    pub(crate) fn occurring(self, pattern: &str) -> Result<StackGraph, QueryError> {
        let set = StackSet::parse(&self.flow.program, self.index, pattern)?;
        let stacks = StackGraph::new(self.flow, &set);
        if stacks.is_empty() {
            return Err(set.explain_impossible(
                self.index,
                |beginning| !StackGraph::new(self.flow, beginning).is_empty(),
                |beginning| why_impossible(self.flow, beginning),
            ));
        }
        Ok(stacks)
    }

    /// A pattern for the stack with these points, the outermost first: `main:8,parse:42,emit`.
    pub(crate) fn stack_text(self, points: &[Point]) -> String {
        let frames = points.iter().enumerate().map(|(depth, &point)| {
            frame_text(&self.flow.program, self.index, point, depth + 1 == points.len())
        });
        frames.filter(|frame| !frame.is_empty()).collect::<Vec<_>>().join(",")
    }

    /// A pattern for all the stacks whose innermost frames are at these points: `...,parse:42,emit`.
    pub(crate) fn pattern_ending_in(self, points: &[Point]) -> String {
        let is_whole = points.first().is_some_and(|outermost| {
            callers(self.flow, outermost.function).all(|(_, caller)| caller == Caller::Start)
        });
        format!("{}{}", if is_whole { "" } else { "...," }, self.stack_text(points))
    }

    /// The variables that some names and expressions denote on these stacks. Without stacks, an
    /// expression must start from a global. Unless `follows_references` is set, the name of a C++
    /// reference denotes the reference and not its referent.
    pub(crate) fn select(
        self,
        stacks: Option<&StackGraph>,
        expressions: &[String],
        follows_references: bool,
    ) -> Result<Selection, QueryError> {
        let mut selection = Selection::default();
        for text in expressions {
            let as_name = self.check_variable(text);
            if as_name.is_ok() {
                selection.add_name(text.clone());
            }
            match (Evaluator { flow: self.flow, stacks }.denotation(text), as_name) {
                (Ok(Some(it)), Ok(()))
                    if it.is_direct || !follows_references && self.has_local(stacks, text) => {}
                (Ok(Some(it)), _) => {
                    selection.add_variables(&self.flow.program, &self.flow.memory, it.variables)
                }
                (_, Ok(())) => {}
                (Err(as_expression), Err(_)) if !text.starts_with("heap@") => {
                    return Err(as_expression);
                }
                (_, Err(as_name)) => return Err(self.not_found(text, as_name, stacks.is_some())),
            }
        }
        Ok(selection)
    }

    /// Fails if the name is neither a variable of the program nor a field of a variable.
    pub(crate) fn check_variable(self, wanted: &str) -> Result<(), QueryError> {
        let Flow { program, memory, .. } = self.flow;
        let names = self.variable_names.get_or_init(|| memory.all_names(program));
        if names.contains(wanted) {
            return Ok(());
        }
        let has_fields = |owner: &str| {
            let prefix = format!("{owner}.");
            names.range(prefix.clone()..).next().is_some_and(|field| field.starts_with(&prefix))
        };
        let mut owners = wanted.rmatch_indices(['.', '[']).map(|(end, _)| &wanted[..end]);
        let hint = match owners.find(|owner| names.contains(*owner)) {
            Some(owner) if !has_fields(owner) => format!("; `{owner}` is tracked as a whole"),
            _ => did_you_mean(wanted, names.iter().map(String::as_str)),
        };
        Err(QueryError::Unknown(format!("the program has no variable `{wanted}`{hint}")))
    }

    /// Whether the expression's leading variable is in scope on these stacks.
    pub(crate) fn is_in_scope(self, stacks: &StackGraph, text: &str) -> bool {
        matches!(Evaluator { flow: self.flow, stacks: Some(stacks) }.denotation(text), Ok(Some(_)))
    }

    fn has_local(self, stacks: Option<&StackGraph>, name: &str) -> bool {
        let frames = stacks.into_iter().flat_map(|stacks| &stacks.frames);
        let mut locals = frames.flat_map(|it| &self.flow.program.functions[it.function].locals);
        locals.any(|local| local.variable.as_ref().is_some_and(|it| it.name == name))
    }

    /// Chooses the error for a `text` that denotes nothing. For a plain name it is `as_name`, the
    /// error of the name lookup. For an expression such as `p->x`, it is an error about `p`.
    fn not_found(self, text: &str, as_name: QueryError, has_stack: bool) -> QueryError {
        if !text.contains(['>', '*', '['])
            && (text.contains("::") || text.contains('@') || !has_stack)
        {
            return as_name;
        }
        let root = Evaluator::root_of(text);
        match self.check_variable(root) {
            Err(_) if text.contains('.') && !text.contains('>') => as_name,
            Err(unknown) => unknown,
            Ok(()) if has_stack => out_of_scope(root),
            Ok(()) => QueryError::Unknown(format!(
                "`{text}` starts from a local, and so needs a stack: add --at or --stack"
            )),
        }
    }
}

pub(super) fn out_of_scope(name: &str) -> QueryError {
    QueryError::Unknown(format!(
        "`{name}` is no global, and no local of a frame that the stack names"
    ))
}
