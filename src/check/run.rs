//! Runs the chosen rules on a program. The uninitialized-read and dead-store rules run in parallel.

use std::collections::BTreeSet;

use super::dead_store::DeadStores;
use super::finding::Finding;
use super::function_queries::Codebase;
use super::rule::Rule;
use super::uninitialized::UnwrittenReads;
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::text::Sources;

/// The findings of these rules, in no particular order. Expectations are checked elsewhere.
/// `dead-store` and `needless-store` share fingerprints, so asking for either one runs both.
pub(crate) fn run(analyzer: &Analyzer, rules: &BTreeSet<Rule>, sources: &Sources) -> Vec<Finding> {
    let (flow, codebase) =
        (&analyzer.flow, &Codebase::new(analyzer.program(), &analyzer.flow.memory));
    let with_maybes = rules.contains(&Rule::MaybeUninitialized);
    let find_reads = || {
        let is_wanted = with_maybes || rules.contains(&Rule::UninitializedRead);
        is_wanted.then(|| UnwrittenReads::find(flow, codebase, with_maybes))
    };
    let find_stores = || {
        let is_wanted = rules.iter().any(|rule| rule.canonical() == Rule::DeadStore);
        is_wanted.then(|| DeadStores::find(flow, codebase))
    };
    let (reads, stores) = jobs::both(flow.jobs, find_reads, find_stores);

    let _span = tracing::info_span!("findings").entered();
    let mut findings = reads.map(|reads| reads.findings(analyzer, codebase)).unwrap_or_default();
    findings.retain(|finding| rules.contains(&finding.rule));
    findings.extend(stores.iter().flat_map(|it| it.findings(analyzer, codebase, sources)));
    findings.extend(super::taint_rules::findings(analyzer, rules));
    findings
}
