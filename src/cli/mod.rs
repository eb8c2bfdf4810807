//! The command: arguments, configuration and exit status.

mod completions;
mod config;
mod explain;
mod logging;
mod man;
mod output;
mod progress;
mod status;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgAction, Args, ColorChoice, Parser, Subcommand};

use status::{Failure, Outcome};

/// Dataflow answers for any call stack of a C or C++ program, from LLVM bitcode
#[derive(Parser)]
#[command(name = "pdsan", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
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
        Command::Explain(arguments) => explain::run(&arguments, &common),
        Command::Man(arguments) => man::run(&arguments, &common),
        Command::Completions(arguments) => completions::run(&arguments, &common),
    };
    progress::finish();
    status::conclude(result)
}
