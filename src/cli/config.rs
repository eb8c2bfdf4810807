//! Finds and parses `pdsan.toml`, and turns offsets in it into positions for errors.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::de::{Error, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;

use super::Failure;
use crate::check::Rule;
use crate::query::Position;
use crate::text::{SyntaxError, did_you_mean, read_text};

const FILE_NAME: &str = "pdsan.toml";

/// The parsed pdsan.toml, or the defaults if there is none.
#[derive(Debug, Default)]
pub(super) struct Config {
    pub settings: Settings,
    /// The folder of pdsan.toml, against which its relative paths are resolved.
    pub folder: PathBuf,
    origin: String,
    text: String,
    line_ends: Vec<usize>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    pub inputs: List,
    pub program: Option<String>,
    pub entries: List,
    pub closed: bool,
    pub no_conditions: bool,
    pub no_strict_aliasing: bool,
    pub no_custom_allocators: bool,
    pub models: List,
    pub cache: Option<bool>,
    pub cache_dir: Option<String>,
    pub cache_size: Option<Size>,
    pub exclude: List,
    pub baseline: Option<String>,
    #[serde(deserialize_with = "rule_switches")]
    pub rules: BTreeMap<Rule, bool>,
    #[serde(rename = "expectation")]
    pub expectations: Vec<Spanned<ExpectationTable>>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ExpectationTable {
    pub analysis: Spanned<String>,
    pub stack: Option<String>,
    pub at: Option<String>,
    #[serde(default)]
    pub var: List,
    #[serde(default)]
    pub expect: List,
    #[serde(default)]
    pub expect_not: List,
    pub reason: Option<String>,
    /// `forward`, `control` and `pointers` apply only to slices.
    #[serde(default)]
    pub forward: bool,
    #[serde(default)]
    pub control: bool,
    #[serde(default)]
    pub pointers: bool,
}

/// A list of strings. A single string may be written without brackets.
#[derive(Debug, Default)]
pub(super) struct List(pub Vec<String>);

/// A number of bytes, written as `500M` or `1.5 GiB`.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Size(pub u64);

impl Config {
    /// Reads the nearest pdsan.toml, searching from the working folder upwards.
    pub(super) fn find() -> Result<Self, Failure> {
        let working_folder = std::env::current_dir()?;
        let height = working_folder.ancestors().position(|folder| folder.join(FILE_NAME).exists());
        match height {
            Some(height) => Self::read(&Path::new(&"../".repeat(height)).join(FILE_NAME)),
            None => Ok(Self::default()),
        }
    }

    pub(super) fn read(path: &Path) -> Result<Self, Failure> {
        let (origin, text) = (path.display().to_string(), read_text(path)?);
        tracing::info!("reading {origin}");
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let line_ends = text.match_indices('\n').map(|(end, _)| end).collect();
        let mut config = Self { settings: Settings::default(), folder, origin, text, line_ends };
        config.settings = toml::from_str(&config.text).map_err(|error| {
            config.fault(
                error.span().map_or(0, |span| span.start),
                &with_suggestion(error.message(), "key"),
            )
        })?;
        Ok(config)
    }

    /// A path that is written in pdsan.toml, made relative to the working folder.
    pub(super) fn path(&self, written: &str) -> PathBuf {
        match written.strip_prefix('@') {
            Some(response_file) => format!("@{}", self.folder.join(response_file).display()).into(),
            None => self.folder.join(written),
        }
    }

    /// An error that points at byte `offset` of pdsan.toml.
    pub(super) fn fault(&self, offset: usize, message: &str) -> SyntaxError {
        SyntaxError::at(&self.origin, &self.text, offset, message)
    }

    /// The file and line of byte `offset`, as in `pdsan.toml:12`.
    pub(super) fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.origin, self.line(offset))
    }

    /// The line of byte `offset`, as the location of a finding.
    pub(super) fn position(&self, offset: usize) -> Position {
        let (file, line) = (self.origin.clone(), self.line(offset) as u32);
        Position { full_path: file.clone(), file, line, ..Position::default() }
    }

    fn line(&self, offset: usize) -> usize {
        self.line_ends.partition_point(|&end| end < offset) + 1
    }
}

/// Adds a "did you mean" hint to serde's errors about an unknown field or variant.
pub(super) fn with_suggestion(message: &str, noun: &str) -> String {
    let unknown = ["unknown field `", "unknown variant `"]
        .iter()
        .find_map(|start| message.strip_prefix(start));
    let Some((key, known)) = unknown.and_then(|rest| rest.split_once("`, expected ")) else {
        return message.trim_end().to_owned();
    };
    let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
    let mut hint = did_you_mean(key, known.iter().copied());
    if hint.is_empty() {
        hint = format!("; it may be {}", known.join(", "));
    }
    format!("unknown {noun} `{key}`{hint}")
}

fn rule_switches<'de, D: Deserializer<'de>>(table: D) -> Result<BTreeMap<Rule, bool>, D::Error> {
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct Key(Rule);

    impl<'de> Deserialize<'de> for Key {
        fn deserialize<D: Deserializer<'de>>(key: D) -> Result<Self, D::Error> {
            String::deserialize(key)?.parse().map(Key).map_err(Error::custom)
        }
    }

    let switches = BTreeMap::<Key, bool>::deserialize(table)?;
    Ok(switches.into_iter().map(|(Key(rule), is_on)| (rule, is_on)).collect())
}

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let number = lower.trim_end_matches(char::is_alphabetic);
        let unit = lower[number.len()..].trim_end_matches("ib").trim_end_matches('b');
        let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == unit);
        match (number.trim_end().parse::<f64>(), power) {
            (Ok(number), Some(power)) if number >= 0.0 => {
                Ok(Self((number * 1024f64.powi(power as i32)) as u64))
            }
            _ => Err(format!("`{text}` is no size, such as 500M or 2G")),
        }
    }
}

impl TryFrom<String> for Size {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl<'de> Deserialize<'de> for List {
    fn deserialize<D: Deserializer<'de>>(value: D) -> Result<Self, D::Error> {
        value.deserialize_any(List::default())
    }
}

impl<'de> Visitor<'de> for List {
    type Value = Self;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("a string or a list of strings")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Self, E> {
        Ok(Self(vec![text.trim().to_owned()]))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<Self, A::Error> {
        while let Some(text) = items.next_element::<String>()? {
            self.0.push(text.trim().to_owned());
        }
        Ok(self)
    }
}
