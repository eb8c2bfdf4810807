//! `pdsan solve`: the weight between two sets of configurations of a hand-written pushdown system.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};

use super::{Common, Failure, Outcome};
use crate::pushdown::{self, Solver};
use crate::system_file::{Question, SystemFile};
use crate::text::read_text;

const EXAMPLE: &str = "\
Example:
  $ cat system.pds
  algebra kill-gen
  <p, a> -> <p, b>      kill x y gen z
  <p, b> -> <q, c d>
  <q, c> -> <p>         gen x
  $ pdsan solve system.pds --from 'p: a' --to 'p: (c,d)*,d'
  kill y gen x z";

#[derive(Args)]
#[command(after_help = EXAMPLE)]
pub(super) struct Arguments {
    /// The system: a line `algebra NAME`, then one rule on each line (`-` reads standard input)
    file: PathBuf,
    /// Where paths start: a control location and a stack pattern, top first; may be repeated
    #[arg(long, value_name = "SET", required = true)]
    from: Vec<String>,
    /// Where paths end, in the same form
    #[arg(long, value_name = "SET", required = true)]
    to: Vec<String>,
    /// Saturate forwards from --from, or backwards from --to
    #[arg(long, value_enum, default_value_t = Direction::Post)]
    direction: Direction,
    /// How to solve the constraints; by default the fastest way that suits the algebra
    #[arg(long, value_name = "NAME", value_parser = solver_names())]
    solver: Option<Solver>,
    /// Show a shortest path; with FACT, a shortest that generates it
    #[arg(long, value_name = "FACT")]
    why: Option<Option<String>>,
    /// List the saturated automaton with its weights and constraints
    #[arg(long)]
    automaton: bool,
    /// The form of the answer
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Direction {
    Post,
    Pre,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

fn solver_names() -> impl TypedValueParser<Value = Solver> {
    PossibleValuesParser::new(Solver::ALL.iter().map(|solver| solver.name()))
        .try_map(|name| name.parse::<Solver>())
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    let question = Question {
        from: arguments.from.iter().map(String::as_str).collect(),
        to: arguments.to.iter().map(String::as_str).collect(),
        direction: match arguments.direction {
            Direction::Post => pushdown::Direction::Post,
            Direction::Pre => pushdown::Direction::Pre,
        },
        solver: arguments.solver,
        why: arguments.why.as_ref().map(Option::as_deref),
        automaton: arguments.automaton,
    };
    let text = read_text(&arguments.file)?;
    let system = SystemFile::parse(&arguments.file.display().to_string(), &text)?;
    let answer = system.answer(&question).map_err(Failure::new)?;
    // The automaton shows why there is no path, so it is written even then.
    if answer.has_path() || arguments.automaton {
        common.write_result(|out| match arguments.format {
            Format::Text => write!(out, "{answer}"),
            Format::Json => writeln!(out, "{}", answer.to_json()),
        })?;
    }
    if !answer.has_path() {
        let [from, to] = [&arguments.from, &arguments.to].map(|sets| sets.join("` or `"));
        return Err(Failure::impossible(format!("no path leads from `{from}` to `{to}`")));
    }
    Ok(Outcome::Clean)
}
