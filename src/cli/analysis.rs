//! `pdsan liveness`, `reaching` and the other analyses: print the facts for the call stacks that
//! the user gives or, if none is given, a report on the whole program.

use clap::error::ErrorKind;
use clap::{Arg, ArgMatches, Args, FromArgMatches, Subcommand};
use rustc_hash::FxHashSet;

use super::answer_options::Answering;
use super::input_options::sources;
use super::{Common, Failure, Outcome};
use crate::analyses::Description;
use crate::analyzer::{Analyzer, Kind};
use crate::check::{Expectation, Finding};
use crate::outline::{Outliner, StackAnswer};
use crate::pattern::quote_if_needed;
use crate::program::Point;
use crate::query::{Explain, StackSet, reachable_entries};
use crate::report::answers::{Format, Report};
use crate::slice::{SliceOptions, TargetPaths};

/// One subcommand for each [`Kind`], all with the same arguments.
pub(super) struct Command {
    pub kind: Kind,
    pub arguments: Arguments,
}

impl Subcommand for Command {
    fn augment_subcommands(command: clap::Command) -> clap::Command {
        command.subcommands(Kind::ALL.iter().map(|&(kind, summary)| {
            let Description { name, examples, .. } = kind.info();
            let example =
                |options| format!("\n  pdsan {name} app.bc {options}").trim_end().to_owned();
            let examples: String = examples.iter().map(example).collect();
            Arguments::augment_args(clap::Command::new(name))
                .about(summary.trim_matches([' ', '.']))
                .long_about(None)
                .after_help(format!("Examples:{examples}"))
        }))
    }

    fn augment_subcommands_for_update(command: clap::Command) -> clap::Command {
        Self::augment_subcommands(command)
    }

    fn has_subcommand(name: &str) -> bool {
        Kind::ALL.iter().any(|(kind, _)| kind.info().name == name)
    }
}

impl FromArgMatches for Command {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given =
            |&(kind, _): &(Kind, _)| Some((kind, matches.subcommand_matches(kind.info().name)?));
        let (kind, matches) = (Kind::ALL.iter().find_map(given))
            .ok_or_else(|| clap::Error::new(ErrorKind::InvalidSubcommand))?;
        Ok(Self { kind, arguments: Arguments::from_arg_matches(matches)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|new| *self = new)
    }
}

#[derive(Args)]
#[command(mut_args = with_own_help)]
pub(super) struct Arguments {
    /// Only this variable, or what an expression such as 'p->next->size' denotes; may be repeated
    #[arg(long = "var", value_name = "EXPRESSION")]
    variables: Vec<String>,
    /// With no stack, report only on these functions: parse, 'lua_*'
    #[arg(long = "function", value_name = "NAME", conflicts_with = "Question")]
    functions: Vec<String>,
    /// Show a shortest path behind each fact (liveness, reaching and points-to)
    #[arg(long, requires = "Question")]
    why: bool,
    /// Exit 1 unless the answer has this fact; may be repeated
    #[arg(long, value_name = "FACT", requires = "Question")]
    expect: Vec<String>,
    /// Exit 1 if the answer has this fact; may be repeated
    #[arg(long, value_name = "FACT", requires = "Question")]
    expect_not: Vec<String>,
    #[command(flatten)]
    answering: Answering,
}

/// Extends the help of `--assumptions`, which reports more for an analysis than for a slice.
fn with_own_help(option: Arg) -> Arg {
    let help = "List what was assumed about code outside the input, and which facts rest on it";
    if option.get_id() == "assumptions" { option.help(help) } else { option }
}

impl Arguments {
    /// Finding the facts that hold only because of functions with no body or model takes two more
    /// analyses. They are run only if the program has at most the returned number of instructions.
    fn size_worth_analysing_again(&self) -> usize {
        match self.answering.format {
            _ if self.answering.assumptions => usize::MAX,
            Format::Json => 0,
            _ if self.variables.is_empty() => 50_000,
            _ => 2_000_000,
        }
    }
}

pub(super) fn run(kind: Kind, arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    if arguments.why && kind.info().is_must {
        return Err(Failure::new(format!(
            "--why is for liveness, reaching and points-to: a fact of `{}` holds on every path, so no one path shows it\n  `pdsan reaching --why --var NAME` shows where a variable's values come from",
            kind.info().name
        )));
    }
    let answering = &arguments.answering;
    let (config, question) = answering.read(common)?;
    let kept = if question.is_some() { arguments.size_worth_analysing_again() } else { 0 };
    let analyzer = answering.input.load_keeping(&config, common, kept, kind == Kind::Liveness)?;
    let variables = match question {
        Some(_) => arguments.variables.clone(),
        None => analyzer.resolver().select(None, &arguments.variables, true)?.names(),
    };
    if variables.is_empty() && !arguments.variables.is_empty() {
        return Err(Failure::new(format!("`{}` denotes no variable", arguments.variables[0])));
    }
    let (sources, assumptions) = (sources(None, &config)?, analyzer.assumptions());
    let options = answering.report_options(common, &sources, &assumptions);
    // Leak the results: the process exits soon, and freeing would only cost time.
    let solve = || {
        let results = &*Box::leak(Box::new(analyzer.solve(kind)));
        let outliner = Outliner::new(analyzer, (kind, results), &variables, answering.all);
        (results, Report { outliner, options })
    };

    let Some(question) = question else {
        let entries = entries(analyzer, &arguments.functions)?;
        let (_, report) = solve();
        common.write_result(|out| report.write_program(out, answering.format, &entries))?;
        return Ok(Outcome::Clean);
    };
    let stack = question.into_pattern(analyzer)?;
    let stacks = analyzer.occurring(&stack)?;
    let (results, report) = solve();
    let mut expectations = Vec::new();
    for expectation in Expectation::list(&arguments.expect, &arguments.expect_not) {
        let found = expectation.facts(analyzer, (kind, results), (&stack, &stacks), &variables)?;
        expectations.extend((!expectation.is_met(&found)).then_some((expectation, found)));
    }
    let (answer, widened) =
        tracing::info_span!("query").in_scope(|| results.narrowed(&stacks, &variables, true))?;
    let needs_paths = arguments.why || !expectations.is_empty();
    let tracer = needs_paths.then(|| results.tracer()).flatten();
    let why = tracer.as_ref().filter(|_| arguments.why).map(|tracer| tracer.why(&widened));
    let slicer = (arguments.why && kind == Kind::PointsTo)
        .then(|| analyzer.slicer(&SliceOptions::default()));
    let targets = slicer.as_ref().map(|slicer| TargetPaths::new(slicer, &widened));
    let why =
        why.as_ref().map(|it| it as &dyn Explain).or(targets.as_ref().map(|it| it as &dyn Explain));
    let asked = StackAnswer { pattern: &stack, stacks: &widened, answer: &answer, why };
    common.write_result(|out| report.write_answer(out, answering.format, &asked))?;
    let failures = expectations.iter().map(|(expectation, found)| Finding {
        path: tracer.as_ref().map(|it| expectation.path(analyzer, it, found)).unwrap_or_default(),
        ..expectation.failure(analyzer, &stack, &stacks, (kind, kind.info().holds))
    });
    answering.conclude(&failures.collect::<Vec<_>>(), &config, options)
}

/// The entry points of the reachable functions, restricted to `names` unless that is empty.
pub(super) fn entries(analyzer: &Analyzer, names: &[String]) -> Result<Vec<Point>, Failure> {
    let mut entries = reachable_entries(&analyzer.flow);
    let mut chosen = FxHashSet::default();
    for name in names {
        let set = StackSet::parse(analyzer.program(), analyzer.index(), &quote_if_needed(name))?;
        let named: FxHashSet<_> = set.tops().iter().map(|(top, _)| top.function).collect();
        if !entries.iter().any(|entry| named.contains(&entry.function)) {
            return Err(Failure::impossible(format!("`{name}` is never reached")));
        }
        chosen.extend(named);
    }
    entries.retain(|entry| names.is_empty() || chosen.contains(&entry.function));
    Ok(entries)
}
