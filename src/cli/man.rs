//! `pdsan man`: a manual page, generated from the arguments' definitions.

use clap::{Args, Command};
use clap_mangen::Man;

use super::{Common, Failure, Outcome};
use crate::text::did_you_mean;

#[derive(Args)]
#[command(after_help = "Example:
  pdsan man check | man -l -")]
pub(super) struct Arguments {
    /// The command; without one, the page of pdsan itself
    command: Option<String>,
}

pub(super) fn run(
    root: Command,
    arguments: &Arguments,
    common: &Common,
) -> Result<Outcome, Failure> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    let command = match &arguments.command {
        None => &root,
        Some(name) => root.find_subcommand(name).ok_or_else(|| {
            let hint = did_you_mean(name, root.get_subcommands().map(|known| known.get_name()));
            Failure::new(format!("no command is named `{name}`{hint}"))
        })?,
    };
    common.write_result(|out| Man::new(command.clone()).render(out))?;
    Ok(Outcome::Clean)
}
