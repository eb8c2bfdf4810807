//! `uninitialized-read` and `maybe-uninitialized`: a read of a local or of fresh heap memory that
//! no path, or not every path, has written, in at least one context.

mod guards;
mod loads;
mod owners;
mod routes;

use rustc_hash::FxHashSet;

use self::guards::Guards;
use self::loads::Load;
use self::owners::{Unwritten, unwritten_objects};
use self::routes::Routes;
use super::code::Codebase;
use super::{Finding, Rule};
use crate::analyses::{Cell, Flow, Paths, Replay, Solved, Written};
use crate::analyzer::Analyzer;
use crate::memory::Action;
use crate::query::{Position, Tracer, Walks};

/// For each rule, its analysis and the reads that it has found, each object's first one first.
pub(super) struct UnwrittenReads<'f>(Vec<(Rule, Solved<Written<'f>>, Vec<Unwritten>)>);

impl<'f> UnwrittenReads<'f> {
    /// What no path has written is never a mere maybe, so those reads are always looked for.
    pub(super) fn find(flow: &'f Flow, codebase: &Codebase, with_maybes: bool) -> Self {
        let _span = tracing::info_span!("uninitialized reads").entered();
        let maybes = with_maybes.then_some((Rule::MaybeUninitialized, Paths::Every));
        let rules = [(Rule::UninitializedRead, Paths::Some)].into_iter().chain(maybes);
        let found = rules.map(|(rule, paths)| {
            let written = Solved::new(Written::new(flow, paths));
            let mut reads = reads(&written, codebase);
            if rule == Rule::UninitializedRead {
                let mut guards = Guards::new(flow, codebase);
                reads.retain(|read| !guards.may_prevent(read));
            }
            (rule, written, reads)
        });
        Self(found.collect())
    }

    /// The cause is the missing write, so each object has one finding, in whichever copy of a
    /// template or an inline function it comes first.
    pub(super) fn findings(&self, analyzer: &Analyzer) -> Vec<Finding> {
        let (flow, mut findings) = (&analyzer.flow, Vec::new());
        let (mut objects, mut wordings) = (FxHashSet::default(), FxHashSet::default());
        for (rule, written, reads) in self.0.iter().filter(|(_, _, reads)| !reads.is_empty()) {
            let tracer = Tracer::new(written);
            let walks = tracer.walks();
            for read in reads {
                let Some(name) = read.object.name(flow) else { continue };
                let declared = name.declaration().map(|it| (it.file, it.line));
                let is_placed = declared.is_none_or(|(file, _)| file.is_some());
                let (variable, frame) =
                    (name.to_string(), read.object.frame.filter(|_| !is_placed));
                let position = Position::of(&flow.program, read.point());
                let object = (variable.clone(), declared, frame);
                if objects.contains(&object) {
                    continue;
                }
                // A namesake may have taken this read, and the object then waits for its next one.
                // Without a declaration, though, a namesake may be a copy.
                let is_new = wordings.insert((variable.clone(), position));
                if is_new || !is_placed {
                    objects.insert(object);
                }
                if is_new {
                    findings.push(finding(analyzer, &walks, *rule, read, variable));
                }
            }
        }
        findings
    }
}

fn reads(written: &Solved<Written>, codebase: &Codebase) -> Vec<Unwritten> {
    let flow = written.flow();
    let (mut routes, mut replay, mut found) =
        (Routes::new(written), Replay::new(written), Vec::new());
    for code in flow.memory.calls.functions.iter().filter_map(|&id| codebase.code(id)) {
        let effects =
            flow.memory.frames[code.id].effects.chunk_by(|a, b| a.instruction == b.instruction);
        for effects in effects.filter(|effects| effects[0].action == Action::Read) {
            let (point, targets) =
                (code.point(effects[0].instruction), effects.iter().map(|it| it.target));
            if let Some(load) = Load::new(&code, point.instruction)
                && let Some(memory) = routes.memory_at(point, load.address, targets)
                && routes.may_lack_value(code.id, &memory)
                && let Some(node) = flow.graph.node_at(point)
            {
                let weights = replay.at(node, point);
                let reads = unwritten_objects(written, &mut routes, (point, node), memory, weights);
                found
                    .extend(reads.into_iter().filter(|read| load.uses_value_of(flow, read.object)));
            }
        }
    }
    found.sort_by_key(|read| (read.stack[0], read.stack.len()));
    found
}

fn finding(
    analyzer: &Analyzer,
    walks: &Walks,
    rule: Rule,
    read: &Unwritten,
    variable: String,
) -> Finding {
    let message = match rule {
        Rule::UninitializedRead => format!("`{variable}` is read before anything has written it"),
        _ => format!("`{variable}` is read, and not every path has written it"),
    };
    let cell = match read.object.frame {
        Some(_) => Cell::Frame(read.object.number),
        None => Cell::Shared(read.object.number),
    };
    Finding {
        rule,
        message,
        location: Position::of(analyzer.program(), read.point()),
        stack: analyzer.pattern_ending_in(&read.stack),
        path: walks.before_read(&read.stack, (0, cell), &variable).unwrap_or_default(),
        variable,
        fingerprint: String::new(),
    }
}
