//! `pdsan graph`: draws the call graph, the pushdown rules or a saturated automaton.

use clap::{Args, ValueEnum};

use super::analysis::entries;
use super::input_options::{Input, sources};
use super::stack_options::Question;
use super::{Common, Failure, Outcome};
use crate::analyzer::Kind;
use crate::outline::graph::{Focus, automaton, call_graph, rules};
use crate::report::graph::{write_dot, write_text};

/// Beyond this many edges plus label lines, Graphviz is slow and its drawing is unreadable.
const READABLE_SIZE: usize = 1_500;

#[derive(Args)]
#[command(after_help = "Examples:
  pdsan graph app.bc --function parse | dot -Tsvg -o calls.svg
  pdsan graph app.bc --show rules --function parse --format text
  pdsan graph app.bc --show automaton --analysis reaching --stack main,parse:42")]
pub(super) struct Arguments {
    /// Which graph [default: calls, or automaton with --analysis]
    #[arg(long, value_enum)]
    show: Option<Show>,
    /// Whose automaton and weights [default: liveness]
    #[arg(long, value_name = "NAME", value_parser = super::expectations::kind_named)]
    analysis: Option<Kind>,
    /// Only these functions, with their callers and callees in the call graph: parse, 'lua_*'
    #[arg(long = "function", value_name = "NAME", conflicts_with = "Question")]
    functions: Vec<String>,
    /// How many calls away from a --function the call graph goes [default: 1]
    #[arg(long, value_name = "N", requires = "functions")]
    depth: Option<usize>,
    /// How to write the graph
    #[arg(long, value_enum, default_value = "dot")]
    format: Format,
    /// Abridge no weight
    #[arg(long)]
    all: bool,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    input: Input,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Show {
    Calls,
    Rules,
    Automaton,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Dot,
    Text,
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    let implied = if arguments.analysis.is_some() { Show::Automaton } else { Show::Calls };
    let show = arguments.show.unwrap_or(implied);
    if arguments.analysis.is_some() && show != Show::Automaton {
        return Err(Failure::new(
            "--analysis is for --show automaton; the other graphs have no weights",
        ));
    } else if arguments.depth.is_some() && show != Show::Calls {
        return Err(Failure::new(
            "--depth is for --show calls; repeat --function to see more functions",
        ));
    }
    let config = arguments.input.config()?;
    let question = arguments.question.read(&arguments.input)?;
    let analyzer = arguments.input.load(&config, common)?;
    let focus = match question {
        Some(question) => Focus::Stacks(analyzer.occurring(&question.into_pattern(analyzer)?)?),
        None if arguments.functions.is_empty() => Focus::Program,
        None => Focus::Functions(
            entries(analyzer, &arguments.functions)?.iter().map(|it| it.function).collect(),
        ),
    };
    let span = tracing::info_span!("graph").entered();
    let picture = match show {
        Show::Calls => call_graph(analyzer, &focus, arguments.depth.unwrap_or(1)),
        Show::Rules => rules(analyzer, &focus, &sources(None, &config)?),
        Show::Automaton => {
            let kind = arguments.analysis.unwrap_or(Kind::Liveness);
            automaton(analyzer, (kind, &analyzer.solve(kind)), &focus, arguments.all)
        }
    };
    drop(span);
    common.write_result(|out| match arguments.format {
        Format::Dot => write_dot(out, &picture),
        Format::Text => write_text(out, &picture),
    })?;
    if arguments.format == Format::Dot && picture.size() > READABLE_SIZE {
        tracing::warn!(
            "the graph is too large to be drawn well; narrow it with --function NAME or a closer --stack, or use --format text"
        );
    }
    Ok(Outcome::Clean)
}
