//! `pdsan completions`: a shell's completion script, generated from the arguments' definitions.

use clap::{Args, Command};
use clap_complete::Shell;

use super::{Common, Failure, Outcome};

#[derive(Args)]
#[command(after_help = "Example:
  pdsan completions bash -o ~/.local/share/bash-completion/completions/pdsan")]
pub(super) struct Arguments {
    shell: Shell,
}

pub(super) fn run(
    mut root: Command,
    arguments: &Arguments,
    common: &Common,
) -> Result<Outcome, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut root, "pdsan", &mut script);
    common.write_result(|out| out.write_all(&script))?;
    Ok(Outcome::Clean)
}
