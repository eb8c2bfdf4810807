//! The rules' names and explanations, for help, docs and SARIF alike.

use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::text::did_you_mean;

/// A kind of finding.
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
    /// Markdown that also reads well as plain text.
    pub explanation: &'static str,
    pub severity: Severity,
    pub is_default: bool,
    /// Its number in the Common Weakness Enumeration.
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

    /// The rule under whose name baselines and comments also know its findings. A store may move
    /// between the two rules for stores when the code around it changes.
    pub(crate) fn family(self) -> Self {
        if self == Self::NeedlessStore { Self::DeadStore } else { self }
    }

    pub(crate) fn info(self) -> RuleInfo {
        match self {
            Self::DeadStore => RuleInfo {
                name: "dead-store",
                summary: "A value is written and never read",
                explanation: include_str!("explanations/dead-store.md"),
                severity: Severity::Warning,
                is_default: true,
                weakness: Some(563),
            },
            Self::NeedlessStore => RuleInfo {
                name: "needless-store",
                summary: "A value is never read, and was written only out of habit",
                explanation: include_str!("explanations/needless-store.md"),
                severity: Severity::Warning,
                is_default: false,
                weakness: Some(563),
            },
            Self::UninitializedRead => RuleInfo {
                name: "uninitialized-read",
                summary: "Memory is read that no path has written",
                explanation: include_str!("explanations/uninitialized-read.md"),
                severity: Severity::Error,
                is_default: true,
                weakness: Some(457),
            },
            Self::MaybeUninitialized => RuleInfo {
                name: "maybe-uninitialized",
                summary: "Memory is read that only some paths have written",
                explanation: include_str!("explanations/maybe-uninitialized.md"),
                severity: Severity::Warning,
                is_default: false,
                weakness: Some(457),
            },
            Self::UntrustedCommand => RuleInfo {
                name: "untrusted-command",
                summary: "Text from outside the program reaches a shell or exec",
                explanation: include_str!("explanations/untrusted-command.md"),
                severity: Severity::Warning,
                is_default: false,
                weakness: Some(78),
            },
            Self::UntrustedFormat => RuleInfo {
                name: "untrusted-format",
                summary: "Text from outside the program is used as a format",
                explanation: include_str!("explanations/untrusted-format.md"),
                severity: Severity::Warning,
                is_default: false,
                weakness: Some(134),
            },
            Self::Expectation => RuleInfo {
                name: "expectation",
                summary: "An expectation in pdsan.toml does not hold",
                explanation: include_str!("explanations/expectation.md"),
                severity: Severity::Error,
                is_default: true,
                weakness: None,
            },
        }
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
