//! `pdsan stacks`.

use std::num::NonZeroUsize;

use clap::{Args, ValueEnum};

use super::input::Input;
use super::question::Question;
use super::{Common, Failure, Outcome};
use crate::report::answers::write_stacks;
use crate::report::printable;

#[derive(Args)]
#[command(after_help = "Examples:
  pdsan stacks app.bc --at parse.c:42
  pdsan stacks app.bc --stack 'main,...,reload,...,parse' --limit 5")]
pub(super) struct Arguments {
    /// List at most N stacks; under recursion there is no end to them
    #[arg(long, value_name = "N", default_value = "50")]
    limit: NonZeroUsize,
    /// How to write the list
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    input: Input,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    let config = arguments.input.config()?;
    let question = arguments.question.read(&arguments.input)?;
    let question =
        question.ok_or_else(|| Failure::new("say where, with --at POINT or --stack PATTERN"))?;
    let analyzer = arguments.input.load(&config, common)?;
    let mut all = analyzer.stacks(&question.into_pattern(analyzer)?)?;
    let stacks: Vec<String> = all.by_ref().take(arguments.limit.get()).collect();
    let is_complete = all.next().is_none();
    common.write_result(|out| match arguments.format {
        Format::Text => stacks.iter().try_for_each(|stack| writeln!(out, "{}", printable(stack))),
        Format::Json => write_stacks(out, &stacks, is_complete),
    })?;
    if !is_complete {
        tracing::warn!("these are the {} shortest stacks; --limit N lists more", stacks.len());
    }
    Ok(Outcome::Clean)
}
