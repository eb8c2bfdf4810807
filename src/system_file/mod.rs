//! Weighted pushdown systems in text files: parses and solves the input of `pdsan solve`.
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
mod automaton_listing;
mod configurations;
mod name_interner;
mod notation;
mod parse;
mod question;
mod rules;
mod scanner;
mod solve;

pub use answer::Answer;
pub use question::{Question, QuestionError};

use crate::pushdown::{Direction, post_star, pre_star};
pub use crate::text::SyntaxError;
use rules::Rules;
use solve::Weighted;

/// A parsed pushdown system with its rule weights, in the algebra that the file declares.
pub struct SystemFile<'a> {
    rules: Rules<'a>,
    weights: Box<dyn Weighted + 'a>,
}

impl<'a> SystemFile<'a> {
    /// Parses `text`. `origin` is the file name to show in error messages.
    ///
    /// # Errors
    /// Returns the first syntax error, with its line and column.
    pub fn parse(origin: &str, text: &'a str) -> Result<Self, SyntaxError> {
        let _span = tracing::info_span!("parse").entered();
        let (rules, weights) = parse::parse(text)
            .map_err(|fault| SyntaxError::at(origin, text, fault.offset, fault.message))?;
        Ok(Self { rules, weights })
    }

    /// Answers `question`.
    ///
    /// # Errors
    /// If the question is invalid for this system. "No path" is an answer, not an error.
    pub fn answer(&self, question: &Question<'_>) -> Result<Answer, QuestionError> {
        let [from, to] = configurations::both(&self.rules, &question.from, &question.to)?;
        let (saturated, other_end) = match question.direction {
            Direction::Post => (post_star(&self.rules.system, &from.automaton), to),
            Direction::Pre => (pre_star(&self.rules.system, &to.automaton), from),
        };
        self.weights.answer(&self.rules, &saturated, &other_end, question)
    }
}
