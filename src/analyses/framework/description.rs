//! How the command and its reports name an analysis and its facts.

#[derive(Clone, Copy)]
pub(crate) struct Description {
    /// The name of its command.
    pub name: &'static str,
    /// The heading of an answer.
    pub title: &'static str,
    /// What a fact is about, which is also its key in JSON.
    pub subject: &'static str,
    /// Completes "`x` is ...".
    pub holds: &'static str,
    /// Whether a fact holds on every path, so that no one path can show it.
    pub is_must: bool,
    /// Options to show in `--help`, after `pdsan NAME app.bc`.
    pub examples: &'static [&'static str],
}
