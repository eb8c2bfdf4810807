//! `--stack`, `--at` and `--backtrace`: three ways to give a stack pattern.

use std::path::{Path, PathBuf};

use clap::Args;

use super::Failure;
use super::input_options::Input;
use crate::analyzer::Analyzer;
use crate::pattern::Pattern;
use crate::query::stack_of_backtrace;
use crate::text::{SyntaxError, read_text};

#[derive(Args)]
#[group(multiple = false)]
#[command(next_help_heading = "The stacks")]
pub(super) struct Question {
    /// Frames from the outermost on: main,parse:42,...,(a|b)+,lib.c:7
    #[arg(long, value_name = "PATTERN")]
    stack: Option<String>,
    /// FUNCTION, FUNCTION:LINE or FILE:LINE under any callers
    #[arg(long, value_name = "POINT")]
    at: Option<String>,
    /// The stack in a backtrace of gdb, lldb, valgrind, perf or a sanitizer; - is standard input
    #[arg(long, value_name = "FILE")]
    backtrace: Option<PathBuf>,
}

/// The value of whichever option was given, read and syntax-checked before the program is loaded.
pub(super) enum Stacks {
    Pattern(String),
    Backtrace { origin: String, text: String },
}

impl Question {
    pub(super) fn read(&self, input: &Input) -> Result<Option<Stacks>, Failure> {
        if let Some(path) = &self.backtrace {
            let is_piped = path == Path::new("-");
            if is_piped && input.reads_standard_input() {
                return Err(Failure::new(
                    "standard input cannot be both the program and the backtrace",
                ));
            }
            let origin =
                if is_piped { "standard input".to_owned() } else { path.display().to_string() };
            return Ok(Some(Stacks::Backtrace { origin, text: read_text(path)? }));
        }
        Ok(match (&self.stack, &self.at) {
            (Some(stack), _) => Some(Pattern::parse("--stack", stack).map(|_| stack.clone())?),
            (None, Some(point)) => Some(under_any_callers("--at", point)?),
            (None, None) => input.refuse_point().map(|()| None)?,
        }
        .map(Stacks::Pattern))
    }
}

impl Stacks {
    pub(super) fn into_pattern(self, analyzer: &Analyzer) -> Result<String, Failure> {
        match self {
            Self::Pattern(pattern) => Ok(pattern),
            Self::Backtrace { origin, text } => {
                let can_occur = |pattern: &str| analyzer.occurring(pattern).is_ok();
                stack_of_backtrace(analyzer.program(), analyzer.index(), &text, can_occur)
                    .map_err(|error| Failure::from(error).within(&origin))
            }
        }
    }
}

/// The pattern `...,POINT`. A choice such as `a|b` is put in parentheses.
pub(super) fn under_any_callers(origin: &str, point: &str) -> Result<String, SyntaxError> {
    let is_choice = Pattern::parse(origin, point)?.is_choice();
    Ok(if is_choice { format!("...,({point})") } else { format!("...,{point}") })
}
