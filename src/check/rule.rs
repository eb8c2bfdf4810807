//! The names and explanations of the rules of `pdsan check`, shared by help, docs and SARIF.

use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::text::did_you_mean;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Rule {
    DeadStore,
    NeedlessStore,
    UninitializedRead,
    MaybeUninitialized,
    UntrustedCommand,
    UntrustedFormat,
    Expectation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Severity {
    Warning,
    Error,
}

pub(crate) struct RuleInfo {
    pub name: &'static str,
    pub summary: &'static str,
    /// The rule's long description, in Markdown that also reads well as plain text.
    pub explanation: &'static str,
    pub severity: Severity,
    pub is_default: bool,
    /// The rule's number in the Common Weakness Enumeration (CWE).
    pub weakness: Option<u32>,
}

impl Rule {
    pub(crate) const ALL: [Self; 7] = [
        Self::DeadStore,
        Self::NeedlessStore,
        Self::UninitializedRead,
        Self::MaybeUninitialized,
        Self::UntrustedCommand,
        Self::UntrustedFormat,
        Self::Expectation,
    ];

    pub(crate) fn name(self) -> &'static str {
        self.info().name
    }

    /// The rule whose name is hashed into this rule's fingerprints. `needless-store` uses the name
    /// `dead-store`, since a store may move between the two rules when the code around it changes.
    pub(crate) fn canonical(self) -> Self {
        if self == Self::NeedlessStore { Self::DeadStore } else { self }
    }

    pub(crate) fn info(self) -> RuleInfo {
        macro_rules! named {
            ($name:literal) => {
                ($name, include_str!(concat!("explanations/", $name, ".md")))
            };
        }
        let ((name, explanation), weakness) = match self {
            Self::DeadStore => (named!("dead-store"), Some(563)),
            Self::NeedlessStore => (named!("needless-store"), Some(563)),
            Self::UninitializedRead => (named!("uninitialized-read"), Some(457)),
            Self::MaybeUninitialized => (named!("maybe-uninitialized"), Some(457)),
            Self::UntrustedCommand => (named!("untrusted-command"), Some(78)),
            Self::UntrustedFormat => (named!("untrusted-format"), Some(134)),
            Self::Expectation => (named!("expectation"), None),
        };
        let summary = match self {
            Self::DeadStore => "A value is written and never read",
            Self::NeedlessStore => "A value is never read, and was written only out of habit",
            Self::UninitializedRead => "Memory is read that no path has written",
            Self::MaybeUninitialized => "Memory is read that only some paths have written",
            Self::UntrustedCommand => "Text from outside the program reaches a shell or exec",
            Self::UntrustedFormat => "Text from outside the program is used as a format",
            Self::Expectation => "An expectation in pdsan.toml does not hold",
        };
        let is_error = matches!(self, Self::UninitializedRead | Self::Expectation);
        let severity = if is_error { Severity::Error } else { Severity::Warning };
        let is_default = is_error || self == Self::DeadStore;
        RuleInfo { name, summary, explanation, severity, is_default, weakness }
    }
}

impl FromStr for Rule {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.into_iter().find(|rule| rule.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let names = Self::ALL.map(Self::name);
            let mut hint = did_you_mean(name, names);
            if hint.is_empty() {
                hint = format!("; the rules are {}", names.join(", "));
            }
            format!("no rule is named `{name}`{hint}")
        })
    }
}

impl Serialize for Rule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
