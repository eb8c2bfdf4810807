//! `uninitialized-read` and `maybe-uninitialized`: a read of a local or of fresh heap memory that
//! no path, or not every path, has written, in at least one calling context.
//!
//! A dataflow analysis of written variables yields candidates ([`candidate_reads`], [`aggregates`]), and
//! [`confirm`] seeks a feasible path to each. [`members`] finds members that constructors omit.

mod aggregates;
mod candidate_reads;
mod confirm;
mod members;
mod read_target;
mod uninitialized_read;
mod uses;
mod writes_after_reads;

use rustc_hash::FxHashSet;

use self::candidate_reads::unwritten_reads;
use self::confirm::{Confirmer, FlowOracle, is_plain};
use self::members::ForgottenMember;
use self::uninitialized_read::{Candidate, CandidateReads, Fault, Portion, message};
use super::finding::Finding;
use super::function_queries::Codebase;
use super::reported_variable::Object;
use super::rule::Rule;
use crate::analyses::{Cell, Confluence, Flow, IgnoredWrites, Solved, Written};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::program::{FileId, Op, Point, Shape};
use crate::query::{Position, Tracer};

pub(super) struct UnwrittenReads<'f> {
    written: Solved<Written<'f>>,
    faults: Vec<Fault>,
    members: Vec<ForgottenMember>,
}

impl<'f> UnwrittenReads<'f> {
    /// Reads of memory that no path has written are sought even if only `maybe-uninitialized` is
    /// enabled, so that they are not reported under that weaker rule.
    pub(super) fn find(flow: &'f Flow, codebase: &Codebase, with_maybes: bool) -> Self {
        let _span = tracing::info_span!("uninitialized reads").entered();
        let updates =
            tracing::debug_span!("updates").in_scope(|| writes_after_reads::find(codebase));
        let written = Solved::new(Written::new(flow, Confluence::May, updates));
        let oracle = FlowOracle { flow, codebase };
        let confirmer = Confirmer::new(&oracle);
        let (members, in_objects) = members::find(flow, codebase, &confirmer, with_maybes);
        let mut candidates = Vec::new();
        for (object, stacks) in unwritten_reads(&written, codebase) {
            candidates.push(Candidate { object, reads: CandidateReads::Unwritten(stacks) });
        }
        for code in codebase.functions() {
            candidates.extend(aggregates::copied_structs(&written, &code));
            candidates.extend(aggregates::arrays_and_members(&code, &in_objects));
        }
        if with_maybes {
            candidates.extend(partly_written(flow, codebase, &candidates));
        }
        let _span = tracing::info_span!("paths").entered();
        let faults = jobs::map(&candidates, flow.jobs, |it| confirmer.confirm(it, with_maybes));
        let faults = faults.into_iter().flatten().collect();
        Self { written, faults, members }
    }

    pub(super) fn findings(&self, analyzer: &Analyzer, codebase: &Codebase) -> Vec<Finding> {
        let shown = self.distinct_faults(codebase);
        let is_new = |member: &&ForgottenMember| {
            !shown.iter().any(|(it, _)| member.reads.contains(&it.read()))
        };
        let members = Vec::from_iter(self.members.iter().filter(is_new));
        if shown.is_empty() && members.is_empty() {
            return Vec::new();
        }
        let tracer = Tracer::new(&self.written);
        let members = members.into_iter().map(|it| it.finding(analyzer, &tracer));
        members
            .chain(shown.into_iter().map(|(it, name)| finding(analyzer, &tracer, it, name)))
            .collect()
    }

    /// One fault for each missing write, with the variable's name. A declaration yields one fault,
    /// however many copies its template or inline function has. A struct that a path leaves wholly
    /// unwritten also yields one fault, not one per member.
    fn distinct_faults(&self, codebase: &Codebase) -> Vec<(&Fault, String)> {
        let (mut objects, mut wordings, mut skipped) =
            (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        let mut shown = Vec::new();
        let rules = [Rule::UninitializedRead, Rule::MaybeUninitialized].into_iter();
        // The first pass gives objects of the same name different reads, so that their findings can
        // be told apart. The second pass lets them share a read.
        for (rule, may_share_read) in rules.flat_map(|rule| [(rule, false), (rule, true)]) {
            for fault in self.faults.iter().filter(|it| it.rule == rule) {
                let Some((variable, declared)) = describe(codebase, fault) else { continue };
                let is_placed = declared.is_none_or(|(file, _)| file.is_some());
                let object =
                    (variable.clone(), declared, fault.object.frame.filter(|_| !is_placed));
                let owner = fault.object.variable(codebase).owner;
                let skips_all = rule == Rule::MaybeUninitialized
                    && fault.path.as_ref().is_some_and(|it| it.is_object_unwritten);
                let outranks =
                    |it: &ForgottenMember| it.rule < rule && it.reads.contains(&fault.read());
                if objects.contains(&object)
                    || skips_all && skipped.contains(&owner)
                    || self.members.iter().any(outranks)
                {
                    continue;
                }
                let is_shown = wordings
                    .insert((variable.clone(), Position::of(codebase.program, fault.read())))
                    || may_share_read;
                // Without debug information, a same-named object with the same read may be a
                // compiled copy of this object, so do not retry it in the second pass.
                if is_shown || !is_placed {
                    objects.insert(object);
                }
                if is_shown {
                    skipped.extend(skips_all.then_some(owner));
                    shown.push((fault, variable));
                }
            }
        }
        shown
    }
}

/// The objects that some path reads without having written them, except the objects that `others`
/// already shows to be definite faults.
fn partly_written(flow: &Flow, codebase: &Codebase, others: &[Candidate]) -> Vec<Candidate> {
    let written = Solved::new(Written::new(flow, Confluence::Must, IgnoredWrites::default()));
    let objects = |is_wanted: &dyn Fn(&CandidateReads) -> bool| {
        FxHashSet::from_iter(others.iter().filter(|it| is_wanted(&it.reads)).map(|it| it.object))
    };
    let arrays = objects(&|reads| matches!(reads, CandidateReads::Elements(_)));
    let certain = objects(
        &|reads| matches!(reads, CandidateReads::Unwritten(stacks) if stacks.iter().any(|it| is_plain(codebase.program, it))),
    );
    let each =
        unwritten_reads(&written, codebase).into_iter().filter_map(|(object, mut stacks)| {
            // Ignore array elements: a path that skips the filling loop may read none of them.
            stacks.retain(|it| {
                !arrays.contains(&object) || reads_string(codebase, object, it[it.len() - 1])
            });
            let is_new = !stacks.is_empty() && !certain.contains(&object);
            is_new.then_some(Candidate { object, reads: CandidateReads::PartlyWritten(stacks) })
        });
    each.collect()
}

/// Whether `read` is a library function's read of a `char` array, which counts as reading it all.
fn reads_string(codebase: &Codebase, array: Object, read: Point) -> bool {
    let program = codebase.program;
    matches!(program.instruction(read).op, Op::Touch { .. })
        && !matches!(array.shape(codebase), Some(&Shape::Array(Some(element))) if program.types[element].size_bits > 8)
}

/// The file and line of a declaration.
type Declared = (Option<FileId>, u32);

/// The name of what the fault reads, and where that is declared.
fn describe(codebase: &Codebase, fault: &Fault) -> Option<(String, Option<Declared>)> {
    let Some(name) = fault.object.name(codebase) else {
        return Some((aggregates::name_by_pointer(codebase, fault.object)?, Some((None, 0))));
    };
    let declared = name.declaration().map(|it| (it.file, it.line));
    let is_copied = fault.portion == Portion::Copy;
    Some((if is_copied { name.shortened(0) } else { name }.to_string(), declared))
}

fn finding(analyzer: &Analyzer, tracer: &Tracer, fault: &Fault, variable: String) -> Finding {
    let cell = match fault.object.frame {
        Some(_) => Cell::Frame(fault.object.number),
        None => Cell::Shared(fault.object.number),
    };
    let path = match &fault.path {
        Some(path) => tracer.along(
            path,
            (fault.stack[0].function, Some(cell)),
            &FxHashSet::default(),
            &variable,
        ),
        None => tracer.before_read(&fault.stack, cell, &variable),
    };
    let message = match fault.portion {
        Portion::Itself => message(fault.rule, &variable),
        Portion::Element => format!("an element of {}", message(fault.rule, &variable)),
        Portion::Copy => {
            format!("`{variable}` is copied before anything has written it, and the copy is read")
        }
    };
    Finding {
        rule: fault.rule,
        message,
        location: Position::of(analyzer.program(), fault.read()),
        stack: analyzer.resolver().pattern_ending_in(&fault.stack),
        path,
        variable,
        fingerprint: String::new(),
    }
}
