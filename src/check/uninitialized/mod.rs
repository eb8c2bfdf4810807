//! `uninitialized-read` and `maybe-uninitialized`: a read of a local or of fresh heap memory that
//! no path, or not every path, has written, in at least one context.
//!
//! The analysis of written variables names the suspects, and [`paths`] tests each for a path whose
//! conditions can hold together. [`members`] follows what constructors leave out, in any object.

mod aggregates;
mod members;
mod owners;
mod paths;
mod routes;
mod updates;
mod uses;

use rustc_hash::FxHashSet;

use self::members::ForgottenMember;
use self::owners::{Unwritten, unwritten_objects};
use self::paths::{Examiner, Knowledge};
use self::routes::Routes;
use self::uses::Read;
use super::code::Codebase;
use super::object::Object;
use super::{Finding, Rule};
use crate::analyses::{Cell, Flow, IgnoredWrites, Paths, Replay, Solved, Written};
use crate::analyzer::Analyzer;
use crate::conditions::Path;
use crate::jobs;
use crate::memory::{Action, Owner};
use crate::program::{FileId, InstructionId, Op, Point, Shape};
use crate::query::{Position, Tracer};

pub(super) struct UnwrittenReads<'f> {
    written: Solved<Written<'f>>,
    faults: Vec<Fault>,
    members: Vec<ForgottenMember>,
}

/// An object that may be read without a value.
enum Suspect {
    /// Its reads before which no path has written it, the first one first.
    Unwritten(Vec<Unwritten>),
    /// Those before which some path has not.
    PartlyWritten(Vec<Unwritten>),
    /// An array, with the instructions of its own function that may read it.
    Array(Object, Vec<InstructionId>),
    /// The first member of a struct, with the instructions that copy it before it has any value.
    Copied(Object, Vec<InstructionId>),
}

struct Fault {
    rule: Rule,
    object: Object,
    /// From the frame that made the object to the read.
    stack: Vec<Point>,
    /// `None` if any path will do.
    path: Option<Path>,
    portion: Portion,
}

/// What of the object is read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Portion {
    Itself,
    Element,
    Copy,
}

impl<'f> UnwrittenReads<'f> {
    /// What no path has written is never a mere maybe, so those reads are always looked for.
    pub(super) fn find(flow: &'f Flow, codebase: &Codebase, with_maybes: bool) -> Self {
        let _span = tracing::info_span!("uninitialized reads").entered();
        let updates = tracing::debug_span!("updates").in_scope(|| updates::find(flow, codebase));
        let written = Solved::new(Written::new(flow, Paths::Some, updates));
        let mut suspects: Vec<_> = reads(&written, codebase).map(Suspect::Unwritten).collect();
        for code in flow.memory.calls.functions.iter().filter_map(|&id| codebase.code(id)) {
            suspects.extend(aggregates::copied_structs(&written, &code));
            suspects.extend(aggregates::arrays(flow, &code));
        }
        if with_maybes {
            let surely = Solved::new(Written::new(flow, Paths::Every, IgnoredWrites::default()));
            let is_array = |it: &Suspect| {
                if let Suspect::Array(object, _) = *it { Some(object) } else { None }
            };
            let arrays: FxHashSet<Object> = suspects.iter().filter_map(is_array).collect();
            let is_plain = |it: &Suspect| match it {
                Suspect::Unwritten(reads) => reads
                    .iter()
                    .find(|read| paths::is_plain(flow, &read.stack))
                    .map(|read| read.object),
                _ => None,
            };
            let settled: FxHashSet<Object> = suspects.iter().filter_map(is_plain).collect();
            for mut reads in reads(&surely, codebase).filter(|it| !settled.contains(&it[0].object))
            {
                // That a loop may not run says nothing of the element that is read afterwards.
                reads.retain(|it| !arrays.contains(&it.object) || is_of_text(flow, it));
                suspects.extend((!reads.is_empty()).then_some(Suspect::PartlyWritten(reads)));
            }
        }
        let span = tracing::info_span!("paths").entered();
        let knowledge = Knowledge { flow, codebase };
        let examiner = Examiner::new(&knowledge);
        let faults = jobs::map(&suspects, flow.jobs, |it| examiner.examine(it, with_maybes));
        let faults = faults.into_iter().flatten().collect();
        drop(span);
        Self { written, faults, members: members::find(flow, codebase) }
    }

    pub(super) fn findings(&self, analyzer: &Analyzer, codebase: &Codebase) -> Vec<Finding> {
        let shown = self.distinct_faults(&analyzer.flow, codebase);
        let is_new = |member: &&ForgottenMember| {
            !shown.iter().any(|(it, _)| member.reads.contains(&it.read()))
        };
        let mut findings: Vec<_> =
            self.members.iter().filter(is_new).map(|it| it.finding(analyzer)).collect();
        if !shown.is_empty() {
            let tracer = Tracer::new(&self.written);
            findings
                .extend(shown.into_iter().map(|(it, name)| finding(analyzer, &tracer, it, name)));
        }
        findings
    }

    /// The cause is the missing write, so each object has one fault, in whichever copy of a template
    /// or an inline function it comes first. A path that skips all of a struct is one cause too.
    fn distinct_faults(&self, flow: &Flow, codebase: &Codebase) -> Vec<(&Fault, String)> {
        let (mut objects, mut wordings, mut skipped) =
            (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        let mut shown = Vec::new();
        let rules = [Rule::UninitializedRead, Rule::MaybeUninitialized].into_iter();
        // A namesake may have taken a read, and the object then has its next one, if there is any.
        for (rule, may_share_read) in rules.flat_map(|rule| [(rule, false), (rule, true)]) {
            for fault in self.faults.iter().filter(|it| it.rule == rule) {
                let Some((variable, declared)) = describe(flow, codebase, fault) else { continue };
                let is_placed = declared.is_none_or(|(file, _)| file.is_some());
                let object =
                    (variable.clone(), declared, fault.object.frame.filter(|_| !is_placed));
                let owner = fault.object.variable(flow).owner;
                let skips_all = rule == Rule::MaybeUninitialized
                    && fault.path.as_ref().is_some_and(|it| it.is_object_blank);
                let outranks =
                    |it: &ForgottenMember| it.rule < rule && it.reads.contains(&fault.read());
                if objects.contains(&object)
                    || skips_all && skipped.contains(&owner)
                    || self.members.iter().any(outranks)
                {
                    continue;
                }
                let is_shown = wordings
                    .insert((variable.clone(), Position::of(&flow.program, fault.read())))
                    || may_share_read;
                // Without a declaration, a namesake may be a copy.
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

impl Fault {
    fn read(&self) -> Point {
        self.stack[self.stack.len() - 1]
    }
}

/// For each object, the reads that find it without a value, the first one first.
fn reads(
    written: &Solved<Written>,
    codebase: &Codebase,
) -> impl Iterator<Item = Vec<Unwritten>> + use<> {
    let _span = tracing::debug_span!("suspects").entered();
    let flow = written.flow();
    let (mut routes, mut replay, mut found) =
        (Routes::new(written), Replay::new(written), Vec::new());
    for code in flow.memory.calls.functions.iter().filter_map(|&id| codebase.code(id)) {
        let effects =
            flow.memory.frames[code.id].effects.chunk_by(|a, b| a.instruction == b.instruction);
        for effects in effects.filter(|effects| effects[0].action == Action::Read) {
            let (point, targets) =
                (code.point(effects[0].instruction), effects.iter().map(|it| it.target));
            if let Some(read) = Read::new(&code, point.instruction)
                && let Some(memory) = routes.memory_at(point, (read.address, Some(0)), targets)
                && routes.may_lack_value(code.id, &memory)
                && let Some(node) = flow.graph.node_at(point)
            {
                let weights = replay.at(node, point);
                let reads = unwritten_objects(written, &mut routes, (point, node), memory, weights);
                let counts = |it: &Unwritten| {
                    read.uses_value_of(flow, it.object) && has_name(flow, codebase, it.object)
                };
                found.extend(reads.into_iter().filter(counts));
            }
        }
    }
    found.sort_by_key(|read| (read.object, read.stack[0], read.stack.len()));
    let mut found = found.into_iter().peekable();
    let groups = std::iter::from_fn(|| {
        let object = found.peek()?.object;
        Some(std::iter::from_fn(|| found.next_if(|it| it.object == object)).collect::<Vec<_>>())
    });
    let mut groups: Vec<_> = groups.collect();
    groups.sort_by_key(|reads| (reads[0].stack[0], reads[0].stack.len()));
    groups.into_iter()
}

/// Whether a library reads the array as a whole, which it does if that is a string.
fn is_of_text(flow: &Flow, read: &Unwritten) -> bool {
    let (point, types) = (read.stack[read.stack.len() - 1], &flow.program.types);
    let shape = read.object.name(flow).and_then(|name| name.ty).map(|ty| &types[ty].shape);
    matches!(
        flow.program.functions[point.function].instructions[point.instruction].op,
        Op::Touch { .. }
    ) && !matches!(shape, Some(&Shape::Array(Some(element))) if types[element].size_bits > 8)
}

fn has_name(flow: &Flow, codebase: &Codebase, object: Object) -> bool {
    object.name(flow).is_some() || name_by_pointer(flow, codebase, object).is_some()
}

fn name_by_pointer(flow: &Flow, codebase: &Codebase, object: Object) -> Option<String> {
    let Owner::Local(function, local) = object.variable(flow).owner else { return None };
    Some(format!("*{}", aggregates::pointer_to(&codebase.code(function)?, local)?))
}

/// The file and line of a declaration.
type Declared = (Option<FileId>, u32);

/// The name of what the fault reads, and where that is declared.
fn describe(flow: &Flow, codebase: &Codebase, fault: &Fault) -> Option<(String, Option<Declared>)> {
    let Some(name) = fault.object.name(flow) else {
        return Some((name_by_pointer(flow, codebase, fault.object)?, Some((None, 0))));
    };
    let declared = name.declaration().map(|it| (it.file, it.line));
    let is_copied = fault.portion == Portion::Copy;
    Some((if is_copied { name.shortened(0) } else { name }.to_string(), declared))
}

fn message(rule: Rule, variable: &str) -> String {
    match rule {
        Rule::UninitializedRead => format!("`{variable}` is read before anything has written it"),
        _ => format!("`{variable}` is read, and not every path has written it"),
    }
}

fn finding(analyzer: &Analyzer, tracer: &Tracer, fault: &Fault, variable: String) -> Finding {
    let cell = match fault.object.frame {
        Some(_) => Cell::Frame(fault.object.number),
        None => Cell::Shared(fault.object.number),
    };
    let path = match &fault.path {
        Some(path) => tracer.along(path, (fault.stack[0].function, cell), &variable),
        None => tracer.before_read(&fault.stack, (0, cell), &variable).unwrap_or_default(),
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
        stack: analyzer.pattern_ending_in(&fault.stack),
        path,
        variable,
        fingerprint: String::new(),
    }
}
