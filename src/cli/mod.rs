//! The `pdsan` command: its arguments, configuration and exit status. Each subcommand has a file.

mod analysis;
mod answer_options;
mod check;
mod completions;
mod config;
mod exit_status;
mod expectations;
mod explain;
mod global_options;
mod graph;
mod input_options;
mod logging;
mod man;
mod output;
mod progress;
mod slice;
mod solve;
mod stack_options;
mod stacks;

use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use exit_status::{Failure, Outcome};
use global_options::Common;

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
        Command::Man(arguments) => man::run(Cli::command(), &arguments, &common),
        Command::Completions(arguments) => completions::run(Cli::command(), &arguments, &common),
    };
    progress::finish();
    exit_status::conclude(result)
}
