//! `pdsan stacks`: lists the stacks that fit a pattern and can occur, the likeliest first.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use clap::{Args, ValueEnum};

use super::input_options::Input;
use super::logging::print_note;
use super::stack_options::Question;
use super::{Common, Failure, Outcome};
use crate::outline::listed_stacks;
use crate::query::Premise;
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
    let occurring = analyzer.occurring(&question.into_pattern(analyzer)?)?;
    let mut all = listed_stacks(analyzer, &occurring);
    let (stacks, premises): (Vec<_>, Vec<_>) = all.by_ref().take(arguments.limit.get()).unzip();
    let is_complete = all.next().is_none();
    common.write_result(|out| match arguments.format {
        Format::Text => write_text(out, &stacks, &premises),
        Format::Json => write_stacks(out, &stacks, &premises, is_complete),
    })?;
    if !is_complete {
        tracing::warn!("these are the first {} stacks; --limit N lists more", stacks.len());
    }
    Ok(Outcome::Clean)
}

/// Writes one stack per line. Scripts read each line as a stack pattern, so the notes on what must
/// be assumed for a stack to occur go to standard error.
fn write_text(
    out: &mut dyn Write,
    stacks: &[String],
    premises: &[Option<Premise>],
) -> io::Result<()> {
    let mut granted = None;
    for (number, (stack, &premise)) in (1..).zip(stacks.iter().zip(premises)) {
        if let Some(premise) = premise.filter(|_| premise != granted) {
            out.flush()?;
            print_note(&format!("from stack {number} on, {}", condition(premise)));
        }
        granted = premise;
        writeln!(out, "{}", printable(stack))?;
    }
    Ok(())
}

fn condition(premise: Premise) -> &'static str {
    match premise {
        Premise::CallByType => {
            "each has a call through a pointer whose target is only known to have the right type"
        }
        Premise::UnknownCode => {
            "each needs unknown code to call back into the program; --closed or a model (--models) may rule that out"
        }
    }
}
