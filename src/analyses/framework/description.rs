//! How the command and its reports name an analysis and its facts.

#[derive(Clone, Copy)]
pub(crate) struct Description {
    /// The subcommand that runs the analysis, such as `liveness`.
    pub name: &'static str,
    /// The heading of its output, such as "Live variables".
    pub title: &'static str,
    /// What a fact is about, such as "variable". The word is also a key in JSON output.
    pub subject: &'static str,
    /// The phrase for a fact that holds, such as "live" in "`x` is live".
    pub holds: &'static str,
    /// Whether this is a must analysis: facts hold on every path, so no single path is a witness.
    pub is_must: bool,
    /// Options to show in `--help`, after `pdsan NAME app.bc`.
    pub examples: &'static [&'static str],
}
