//! The options that all subcommands share, and the output file and colours that they select.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{ArgAction, Args, ColorChoice};

use super::Failure;
use super::output::{write_file, write_standard_output};
use crate::report::Palette;

#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct Common {
    /// Write the result to FILE, whole or not at all
    #[arg(short, long, value_name = "FILE", global = true)]
    pub output: Option<PathBuf>,
    /// Use at most N threads [default: one for each core]
    #[arg(short, long, value_name = "N", global = true)]
    pub jobs: Option<NonZeroUsize>,
    /// When to use colours; NO_COLOR is respected
    #[arg(long, value_name = "WHEN", default_value = "auto", global = true)]
    pub color: ColorChoice,
    /// Log each phase and its time; twice for details
    #[arg(short, long, action = ArgAction::Count, global = true)]
    pub verbose: u8,
}

impl Common {
    /// Writes the result to the file given with `-o`, or else to standard output.
    pub(super) fn write_result(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let _span = tracing::info_span!("write").entered();
        match self.output_file() {
            Some(path) => write_file(path, write),
            None => write_standard_output(write),
        }
    }

    pub(super) fn palette(&self) -> Palette {
        let is_coloured = match self.output_file() {
            Some(_) => self.color == ColorChoice::Always,
            None => anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never,
        };
        if is_coloured { Palette::coloured() } else { Palette::default() }
    }

    /// Warns that plain text is about to go to a file such as `out.json`, if `-o` names such a
    /// file. `F` is the type of the command's `--format` option.
    pub(super) fn warn_of_text_in_other_file<F: clap::ValueEnum>(&self) {
        let Some(path) = self.output_file() else { return };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["sarif", "json", "html"].contains(&&*extension) {
            let remedy = match F::from_str(&extension, false) {
                Ok(_) => format!("add `--format {extension}`"),
                Err(_) => format!("this command has no format `{extension}`"),
            };
            tracing::warn!("{} gets plain text, whatever its name; {remedy}", path.display());
        }
    }

    fn output_file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }
}
