//! The command: arguments, configuration and exit status.

mod analysis;
mod check;
mod completions;
mod config;
mod expectations;
mod explain;
mod graph;
mod input;
mod logging;
mod man;
mod output;
mod progress;
mod question;
mod slice;
mod solve;
mod stacks;
mod status;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, Args, ColorChoice, Parser, Subcommand};

use status::{Failure, Outcome};

/// Dataflow answers for any call stack of a C or C++ program, from LLVM bitcode
#[derive(Parser)]
#[command(name = "pdsan", version = version(), max_term_width = 100)]
#[command(after_help = "Example:
  clang -g -c -emit-llvm app.c -o app.bc
  pdsan liveness app.bc --stack main,parse:42

Exit status: 0 answered, 1 findings or a failed expectation, 2 bad usage or input, 3 no such stack")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Analysis(analysis::Command),
    /// Which lines a value may have come from, or may go to
    Slice(slice::Arguments),
    /// List the stacks that can occur at a point, shortest first
    Stacks(stacks::Arguments),
    /// Report findings and failed expectations, for CI
    Check(check::Arguments),
    /// Draw the call graph, the pushdown rules or the saturated automaton
    Graph(graph::Arguments),
    /// Give the weight between two sets of configurations of a hand-written pushdown system
    Solve(solve::Arguments),
    /// Say what a rule of `check` reports, and why
    Explain(explain::Arguments),
    /// Print a manual page
    Man(man::Arguments),
    /// Print a script that completes pdsan's arguments in a shell
    Completions(completions::Arguments),
}

/// The options of every command.
#[derive(Args)]
#[command(next_help_heading = "General")]
struct Common {
    /// Write the result to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE", global = true)]
    output: Option<PathBuf>,
    /// Use at most N threads [default: one for each core]
    #[arg(short, long, value_name = "N", global = true)]
    jobs: Option<NonZeroUsize>,
    /// When to use colours; NO_COLOR is respected
    #[arg(long, value_name = "WHEN", default_value = "auto", global = true)]
    color: ColorChoice,
    /// Log each phase and its time; twice for details
    #[arg(short, long, action = ArgAction::Count, global = true)]
    verbose: u8,
}

fn version() -> &'static str {
    format!("{} (LLVM {})", env!("CARGO_PKG_VERSION"), crate::frontend::llvm_version()).leak()
}

/// Runs the `pdsan` command with this process's arguments.
pub fn run_command_line() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    match common.color {
        ColorChoice::Auto => {}
        ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }
    logging::start(common.verbose);
    let result = match command {
        Command::Analysis(command) => analysis::run(command.kind, &command.arguments, &common),
        Command::Slice(arguments) => slice::run(&arguments, &common),
        Command::Stacks(arguments) => stacks::run(&arguments, &common),
        Command::Check(arguments) => check::run(&arguments, &common),
        Command::Graph(arguments) => graph::run(&arguments, &common),
        Command::Solve(arguments) => solve::run(&arguments, &common),
        Command::Explain(arguments) => explain::run(&arguments, &common),
        Command::Man(arguments) => man::run(&arguments, &common),
        Command::Completions(arguments) => completions::run(&arguments, &common),
    };
    progress::finish();
    status::conclude(result)
}
