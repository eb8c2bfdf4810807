//! `pdsan slice`: the lines that a value may come from or go to, and expectations about them.

use std::num::NonZeroU32;

use clap::Args;

use super::answer_options::Answering;
use super::input_options::sources;
use super::stack_options::under_any_callers;
use super::{Common, Failure, Outcome};
use crate::check::{Expectation, expected_slice};
use crate::pattern::quote_if_needed;
use crate::report::answers::SliceReport;
use crate::slice::{ExpectedName, SliceOptions};

#[derive(Args)]
#[command(after_help = "Examples:
  pdsan slice app.bc --backtrace crash.txt --var 'request->length'
  pdsan slice app.bc --at login.c:12 --var password --forward
  pdsan slice app.bc --at log_write --var text --expect-not password")]
pub(super) struct Arguments {
    /// A variable, or an expression such as 'p->next->size'; may be repeated
    #[arg(long = "var", value_name = "EXPRESSION", required = true)]
    variables: Vec<String>,
    /// Ask where the value goes, and not where it comes from
    #[arg(long)]
    forward: bool,
    /// Add the branches that decide on the value
    #[arg(long)]
    control: bool,
    /// Add the pointers and indices through which it is read and written
    #[arg(long)]
    pointers: bool,
    /// Show the lines that are at most N steps away
    #[arg(long, value_name = "N")]
    depth: Option<NonZeroU32>,
    /// With no stack, ask at the entries of these functions [default: of all]
    #[arg(long = "function", value_name = "NAME", conflicts_with = "Question")]
    functions: Vec<String>,
    /// Show a path to each origin, or forwards to each end
    #[arg(long)]
    why: bool,
    /// Exit 1 unless it may pass this variable, member, function or FILE:LINE
    #[arg(long, value_name = "NAME")]
    expect: Vec<String>,
    /// Exit 1 if it may; both may be repeated
    #[arg(long, value_name = "NAME")]
    expect_not: Vec<String>,
    #[command(flatten)]
    answering: Answering,
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    let answering = &arguments.answering;
    let (config, question) = answering.read(common)?;
    let analyzer = answering.input.load(&config, common)?;
    let stack = match question {
        Some(question) => question.into_pattern(analyzer)?,
        None if arguments.functions.is_empty() => {
            analyzer.resolver().select(None, &arguments.variables, true)?;
            "...,*".to_owned()
        }
        None => {
            let names: Vec<_> = arguments.functions.iter().map(|it| quote_if_needed(it)).collect();
            under_any_callers("--function", &names.join("|"))?
        }
    };
    let stacks = analyzer.occurring(&stack)?;
    let Arguments { forward, control, pointers, ref variables, .. } = *arguments;
    // Leak the slice: the process exits soon, and freeing a large one would only cost time.
    let slicer =
        &*Box::leak(Box::new(analyzer.slicer(&SliceOptions { forward, control, pointers })));
    let slice = &*Box::leak(Box::new(slicer.of(&stacks, variables)?));
    let text =
        variables.iter().find(|it| ExpectedName::text_behind(analyzer, &stacks, it).is_some());
    let expectations = Expectation::list(&arguments.expect, &arguments.expect_not);
    let with_text = text.filter(|_| !expectations.is_empty());
    let with_text = with_text.map(|_| expected_slice(slicer, &stacks, variables)).transpose()?;
    let mut failures = Vec::new();
    for expectation in expectations {
        let slice = with_text.as_ref().unwrap_or(slice);
        failures.extend(expectation.failure_in_slice(slicer, slice, (&stack, &stacks))?);
    }

    let (sources, assumptions) = (sources(None, &config)?, analyzer.assumptions());
    let options = answering.report_options(common, &sources, &assumptions);
    let (depth, text_pointer) = (arguments.depth.map(NonZeroU32::get), text.map(String::as_str));
    let report =
        SliceReport { slice, stack: &stack, depth, why: arguments.why, text_pointer, options };
    common.write_result(|out| report.write(out, answering.format))?;
    answering.conclude(&failures, &config, options)
}
