//! The options and steps that the analyses and `pdsan slice` have in common.

use clap::Args;

use super::config::Config;
use super::input_options::Input;
use super::logging::print_error;
use super::stack_options::{Question, Stacks};
use super::{Common, Failure, Outcome};
use crate::check::Finding;
use crate::outside::Assumption;
use crate::report::answers::Format;
use crate::report::{Palette, ReportOptions, write_path};
use crate::text::Sources;

#[derive(Args)]
pub(super) struct Answering {
    /// How to write the answer
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Abridge nothing
    #[arg(long)]
    pub all: bool,
    /// List what was assumed about code outside the input
    #[arg(long)]
    pub assumptions: bool,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    pub input: Input,
}

impl Answering {
    /// Reads pdsan.toml, and `--stack`, `--at` or `--backtrace`. Call this before loading the
    /// program, which is slow, so that their errors show at once.
    pub(super) fn read(&self, common: &Common) -> Result<(Config, Option<Stacks>), Failure> {
        if self.format == Format::Text {
            common.warn_of_text_in_other_file::<Format>();
        }
        Ok((self.input.config()?, self.question.read(&self.input)?))
    }

    pub(super) fn report_options<'a>(
        &self,
        common: &Common,
        sources: &'a Sources,
        assumptions: &'a [Assumption],
    ) -> ReportOptions<'a> {
        let (shows_all, lists_assumptions) = (self.all, self.assumptions);
        ReportOptions {
            sources,
            assumptions,
            palette: common.palette(),
            shows_all,
            lists_assumptions,
        }
    }

    /// Prints each failed expectation with its path, and gives the command's outcome.
    pub(super) fn conclude(
        &self,
        failures: &[Finding],
        config: &Config,
        options: ReportOptions,
    ) -> Result<Outcome, Failure> {
        if failures.is_empty() {
            return Ok(Outcome::Clean);
        }
        let plain = ReportOptions { palette: Palette::default(), ..options };
        for failure in failures {
            let mut text = format!("{}\n", failure.message).into_bytes();
            write_path(&mut text, &failure.path, "  ", &plain)?;
            print_error(String::from_utf8_lossy(&text).replace('\t', " ").trim_end());
        }
        self.input.suggest_closed(config, options.assumptions);
        Ok(Outcome::Flagged)
    }
}
