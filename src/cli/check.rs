//! `pdsan check`: runs the rules and expectations, drops the findings that are excluded, suppressed
//! or in the baseline, and writes the rest.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::config::Config;
use super::expectations::Verdict;
use super::input_options::{Input, sources};
use super::output::write_file;
use super::{Common, Failure, Outcome, expectations, logging};
use crate::check::{self, Baseline, Exclusion, Finding, Rule};
use crate::report::findings::{Format, Report, Tally};
use crate::report::{Palette, ReportOptions};
use crate::text::{SourceFile, Sources, read_text};

#[derive(Args)]
#[command(after_help = "Examples:
  pdsan check build/compile_commands.json
  pdsan check app.bc --baseline accepted.json --report sarif=pdsan.sarif")]
pub(super) struct Arguments {
    /// Turn a rule on; `pdsan explain` lists them
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    enable: Vec<Rule>,
    /// Turn a rule off
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    disable: Vec<Rule>,
    /// Leave out findings in these files, written as in .gitignore
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,
    /// Report only the findings that this file does not have
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Accept all of today's findings into the baseline
    #[arg(long)]
    update_baseline: bool,
    /// How to write the findings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Also write this format to this file; may be repeated
    #[arg(long = "report", value_name = "FORMAT=FILE", value_parser = parse_report)]
    reports: Vec<(Format, PathBuf)>,
    /// Where paths in reports start [default: the top of the repository]
    #[arg(long, value_name = "FOLDER")]
    root: Option<PathBuf>,
    /// Abridge no path
    #[arg(long)]
    all: bool,
    /// List what was assumed about code outside the input
    #[arg(long)]
    assumptions: bool,
    #[command(flatten)]
    input: Input,
}

pub(super) fn run(arguments: &Arguments, common: &Common) -> Result<Outcome, Failure> {
    if arguments.format == Format::Text {
        common.warn_of_text_in_other_file::<Format>();
    }
    let config = arguments.input.config()?;
    let sources = sources(arguments.root.as_deref(), &config)?;
    let rules = arguments.rules(&config);
    let stated = expectations::read(&config)?;
    let baseline_path = arguments.baseline_path(&config)?;
    let old_baseline =
        baseline_path.as_deref().map(|path| read_baseline(path, arguments.update_baseline));
    let mut baseline = old_baseline.transpose()?.flatten().unwrap_or_default();
    let analyzer = arguments.input.load(&config, common)?;

    let mut tally = Tally::default();
    let mut findings = check::run(analyzer, &rules, &sources);
    let verdict = match rules.contains(&Rule::Expectation) {
        true => expectations::evaluate(analyzer, &stated, &mut findings),
        false => Verdict::default(),
    };
    tally.expectations_met = verdict.met;
    check::put_in_order(&mut findings);
    let unwanted: Vec<_> = findings.extract_if(.., |it| !rules.contains(&it.rule)).collect();
    let exclusions = arguments.exclusions(&config)?;
    let is_excluded = |file: &SourceFile| exclusions.iter().any(|files| files.covers(file));
    tally.excluded = remove(&mut findings, |it| is_excluded(&it.location.source(&sources)));
    tally.suppressed = remove(&mut findings, |it| check::is_silenced(it, &sources));
    let unchecked =
        baseline.take_unchecked(&rules, |file| is_excluded(&sources.in_repository(file)));
    let unchecked = unchecked.with(baseline.take_entries_of(&unwanted, &sources));
    if let Some(path) = baseline_path.filter(|_| arguments.update_baseline) {
        baseline = update_baseline(&path, &baseline, unchecked, &findings, &sources)?;
    }
    apply_baseline(&baseline, &mut findings, &sources, &mut tally);

    let assumptions = analyzer.assumptions();
    let options = ReportOptions {
        sources: &sources,
        assumptions: &assumptions,
        palette: Palette::default(),
        shows_all: arguments.all,
        lists_assumptions: arguments.assumptions,
    };
    let mut report = Report { findings: &findings, tally, options };
    for (format, path) in &arguments.reports {
        write_file(path, |out| report.write(out, *format))?;
    }
    report.options.palette = common.palette();
    common.write_result(|out| report.write(out, arguments.format))?;
    if verdict.failed > 0 {
        arguments.input.suggest_closed(&config, &assumptions);
    }
    verdict
        .fault
        .map_or(Ok(if findings.is_empty() { Outcome::Clean } else { Outcome::Flagged }), Err)
}

impl Arguments {
    fn rules(&self, config: &Config) -> BTreeSet<Rule> {
        let is_on = |rule: &Rule| {
            let configured = config.settings.rules.get(rule).copied();
            !self.disable.contains(rule)
                && (self.enable.contains(rule) || configured.unwrap_or(rule.info().is_default))
        };
        Rule::ALL.into_iter().filter(is_on).collect()
    }

    fn baseline_path(&self, config: &Config) -> Result<Option<PathBuf>, Failure> {
        let configured = config.settings.baseline.as_deref().map(|path| config.path(path));
        match self.baseline.clone().or(configured) {
            None if self.update_baseline => Err(Failure::new(
                "--update-baseline needs a file: add --baseline FILE, or `baseline` in pdsan.toml",
            )),
            path => Ok(path),
        }
    }

    fn exclusions(&self, config: &Config) -> Result<Vec<Exclusion>, Failure> {
        let mut exclusions = Vec::new();
        for (folder, patterns) in
            [(&*config.folder, &config.settings.exclude.0), (Path::new(""), &self.exclude)]
        {
            let folder = Path::new(".").join(folder).canonicalize()?;
            let exclusion =
                |pattern: &String| Exclusion { folder: folder.clone(), pattern: pattern.clone() };
            exclusions.extend(patterns.iter().map(exclusion));
        }
        Ok(exclusions)
    }
}

fn parse_report(text: &str) -> Result<(Format, PathBuf), String> {
    let (format, path) =
        text.split_once('=').ok_or("expected FORMAT=FILE, as in sarif=pdsan.sarif")?;
    Ok((
        Format::from_str(format, true)
            .map_err(|_| format!("`{format}` is no value of --format"))?,
        path.into(),
    ))
}

/// Parses the baseline even when replacing it, so that an unrelated file is never overwritten.
fn read_baseline(path: &Path, may_be_new: bool) -> Result<Option<Baseline>, Failure> {
    let text = match read_text(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound && !may_be_new => {
            return Err(Failure::new(format!("{cause}; --update-baseline creates it")));
        }
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
        text => text?,
    };
    if may_be_new && text.trim().is_empty() {
        return Ok(None);
    }
    Ok(Some(Baseline::parse(&path.display().to_string(), &text)?))
}

/// Removes the unwanted findings and counts them. A failed expectation always stays.
fn remove(findings: &mut Vec<Finding>, is_unwanted: impl Fn(&Finding) -> bool) -> usize {
    findings
        .extract_if(.., |finding| finding.rule != Rule::Expectation && is_unwanted(finding))
        .count()
}

/// Writes `findings` as the new baseline, plus `unchecked`: the old entries for rules or files that
/// this run did not check. Returns the new baseline without `unchecked`.
fn update_baseline(
    path: &Path,
    old: &Baseline,
    unchecked: Baseline,
    findings: &[Finding],
    sources: &Sources,
) -> Result<Baseline, Failure> {
    let (new, mut unaccepted) = (Baseline::of(findings, sources), findings.to_vec());
    old.remove_accepted(&mut unaccepted, sources);
    let still_there = findings.len() - unaccepted.len();
    let (added, removed) = (new.len() - still_there, old.len() - still_there);
    let kept = match unchecked.len() {
        0 => String::new(),
        count => format!(", {count} kept for rules or files that this run left out"),
    };
    write_file(path, |out| new.clone().with(unchecked).write(out))?;
    logging::print_note(&format!(
        "wrote {}: {added} added, {removed} removed{kept}",
        path.display()
    ));
    Ok(new)
}

fn apply_baseline(
    baseline: &Baseline,
    findings: &mut Vec<Finding>,
    sources: &Sources,
    tally: &mut Tally,
) {
    let before = findings.len();
    baseline.remove_accepted(findings, sources);
    tally.in_baseline = before - findings.len();
    tally.fixed = baseline.len() - tally.in_baseline;
}
