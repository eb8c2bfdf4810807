//! Hand-written weighted pushdown systems: what `pdsan solve` reads and answers.
//!
//! ```
//! use pdsan::system_file::{Question, SystemFile};
//!
//! let text = "algebra kill-gen\n<p, a> -> <p, b c>  kill x\n<p, b> -> <p>  gen y";
//! let answer = SystemFile::parse("example", text)?.answer(&Question::new(&["p: a"], &["p: c"]))?;
//! assert_eq!(answer.to_string(), "kill x gen y\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod configurations;
mod listing;
mod names;
mod notation;
mod parse;
mod scanner;
mod weighted;

pub use answer::Answer;

use crate::pushdown::{Direction, SolveError, Solver, post_star, pre_star};
pub use crate::text::SyntaxError;
use parse::Rules;
use weighted::Weighted;

/// A system with its weights, in the algebra that its text names.
pub struct SystemFile<'a> {
    rules: Rules<'a>,
    weights: Box<dyn Weighted + 'a>,
}

/// What to find out about a [`SystemFile`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question<'a> {
    /// The paths start in any of these sets, each written like `p: a,(b|c)*`.
    pub from: Vec<&'a str>,
    /// The paths end in any of these sets.
    pub to: Vec<&'a str>,
    /// Whether to saturate `from` forwards or `to` backwards.
    pub direction: Direction,
    /// With none, the fastest that applies to the algebra.
    pub solver: Option<Solver>,
    /// Whether to give a shortest path too; with a name, one that generates that fact.
    pub why: Option<Option<&'a str>>,
    /// Whether to list the saturated automaton and its constraints too.
    pub automaton: bool,
}

/// Why a [`Question`] has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QuestionError {
    /// A set of configurations does not parse, or has an unknown name.
    #[error(transparent)]
    Set(#[from] SyntaxError),
    /// The solver does not apply to the algebra.
    #[error(transparent)]
    Solver(#[from] SolveError),
    /// The fact to trace is not one of the system's.
    #[error("{0}")]
    Fact(String),
}

impl<'a> Question<'a> {
    /// The join over all paths from one union of sets to another, by post*.
    pub fn new(from: &[&'a str], to: &[&'a str]) -> Self {
        let (from, to) = (from.to_vec(), to.to_vec());
        Self { from, to, direction: Direction::Post, solver: None, why: None, automaton: false }
    }
}

impl<'a> SystemFile<'a> {
    /// Parses `text`. Errors name `origin` as its file.
    ///
    /// # Errors
    /// At the first fault, with its line and column.
    pub fn parse(origin: &str, text: &'a str) -> Result<Self, SyntaxError> {
        let _span = tracing::info_span!("parse").entered();
        parse::parse(text)
            .map_err(|fault| SyntaxError::at(origin, text, fault.offset, fault.message))
    }

    /// Answers `question`.
    ///
    /// # Errors
    /// If the question does not fit this system. That there is no path is an answer.
    pub fn answer(&self, question: &Question<'_>) -> Result<Answer, QuestionError> {
        let [from, to] = configurations::both(&self.rules, &question.from, &question.to)?;
        let (saturated, other_end) = match question.direction {
            Direction::Post => (post_star(&self.rules.system, &from.automaton), to),
            Direction::Pre => (pre_star(&self.rules.system, &to.automaton), from),
        };
        self.weights.answer(&self.rules, &saturated, &other_end, question)
    }
}
