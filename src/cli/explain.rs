//! `pdsan explain`: lists the rules of `pdsan check`, or prints the explanation of one.

use clap::Args;

use super::{Common, Failure, Outcome};
use crate::check::Rule;
use crate::report::Palette;

#[derive(Args)]
#[command(after_help = "Example:
  pdsan explain dead-store")]
pub(super) struct Arguments {
    /// The rule; without one, all are listed
    rule: Option<String>,
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    let rule =
        arguments.rule.as_deref().map(str::parse::<Rule>).transpose().map_err(Failure::new)?;
    let Palette { strong, .. } = common.palette();
    common.write_result(|out| {
        for info in rule.map_or(Rule::ALL.to_vec(), |rule| vec![rule]).into_iter().map(Rule::info) {
            let default = if info.is_default { "on" } else { "off" };
            let width = if rule.is_some() { 0 } else { 20 };
            writeln!(
                out,
                "{strong}{:width$}{strong:#}  {} ({default} by default)",
                info.name, info.summary
            )?;
        }
        rule.map_or(Ok(()), |rule| write!(out, "\n{}", rule.info().explanation))
    })?;
    Ok(Outcome::Clean)
}
