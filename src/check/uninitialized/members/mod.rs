//! Finds reads of members that a C++ constructor leaves uninitialized, wherever the object lives.
//!
//! A heap object is often read long after, and far from, its allocation, where no local points to
//! it. So all objects of a class are merged, and a member is identified by class and offset. A read
//! is a definite fault if no path to it writes that member in any object. Otherwise it is reported
//! only with a feasible path, to avoid false reports on classes with a separate `init` method.

mod accesses;
mod first_access;
mod guards;
mod member_types;
mod paths;

use std::collections::BTreeMap;

use self::accesses::Accesses;
use self::first_access::UnwrittenRead;
use self::paths::MemberPath;
use super::confirm::Confirmer;
use super::uninitialized_read::message;
use crate::analyses::Flow;
use crate::analyzer::Analyzer;
use crate::check::finding::Finding;
use crate::check::function_queries::Codebase;
use crate::check::reported_variable::Object;
use crate::check::rule::Rule;
use crate::memory::{Action, Base, Owner};
use crate::program::{FunctionId, InstructionId, Point};
use crate::query::{PathStep, Position, StepKind, Tracer};

pub(super) struct ForgottenMember {
    pub rule: Rule,
    /// The qualified name, such as `Class::member`.
    name: String,
    constructor: FunctionId,
    read: Point,
    /// A feasible path to the read. `None` if every path to the read shows the fault.
    path: Option<MemberPath>,
    /// All reads of the member, of any object.
    pub reads: Vec<Point>,
}

/// Through how many enclosing constructors an object is traced to its declaration or allocation.
const MAX_NESTING: usize = 3;

/// Returns the members that are read uninitialized. For the members where that is uncertain, also
/// returns a map from the member in each individual local or heap object to the object's
/// constructor call, so that those objects can be checked one by one.
pub(super) fn find(
    flow: &Flow,
    codebase: &Codebase,
    confirmer: &Confirmer,
    with_maybes: bool,
) -> (Vec<ForgottenMember>, BTreeMap<Object, InstructionId>) {
    let _span = tracing::info_span!("members").entered();
    let (mut forgotten, mut in_objects) = (Vec::new(), BTreeMap::new());
    let Some(accesses) = Accesses::find(codebase, &|call| flow.happens(call)) else {
        return (forgotten, in_objects);
    };
    let member = |read: &UnwrittenRead| accesses.omissions[read.omission].member;
    let is_certain = |read: &UnwrittenRead| {
        !read.may_be_written && !accesses.members[member(read) as usize].may_be_preset
    };
    let mut reads = first_access::unwritten_reads(flow, &accesses);
    reads.retain(|read| {
        let is_guarded = |code| {
            guards::is_guarded(
                &accesses,
                &code,
                read.point.instruction,
                member(read),
                is_certain(read),
            )
        };
        !codebase.code(read.point.function).is_some_and(is_guarded)
    });
    reads.sort_by_key(|read| (member(read), read.may_be_written, read.point));
    for reads in reads.chunk_by(|a, b| member(a) == member(b)) {
        let (first, omission) = (&reads[0], accesses.omissions[reads[0].omission]);
        let member = &accesses.members[omission.member as usize];
        // If another constructor sets the member, the object that is read may have been built by
        // that other constructor.
        let is_always_omitted = !member.is_set_by_constructor;
        if !is_certain(first) && is_always_omitted {
            let offset = member.offset_bits as i64;
            add_objects(
                flow,
                codebase,
                (omission.constructor, offset),
                MAX_NESTING,
                &mut in_objects,
            );
        }
        let path = match first.may_be_written {
            _ if is_certain(first) || !with_maybes => None,
            // No path to these reads writes the member, so check only the reading function's own
            // branch conditions.
            false => reads.iter().take_while(|it| !it.may_be_written).find_map(|read| {
                let path = confirmer.path_to_member(&[read.point], None, &|_| false)?;
                Some(MemberPath { stack: vec![read.point], path, writes: Default::default() })
            }),
            true if is_always_omitted => {
                let own = reads.iter().filter(|it| it.omission == first.omission);
                paths::from_constructor(
                    flow,
                    &accesses,
                    confirmer,
                    omission,
                    own.map(|it| it.point),
                )
            }
            true => None,
        };
        if is_certain(first) || path.is_some() {
            forgotten.push(ForgottenMember {
                rule: if path.is_none() {
                    Rule::UninitializedRead
                } else {
                    Rule::MaybeUninitialized
                },
                name: member.name.clone(),
                constructor: omission.constructor,
                read: path.as_ref().map_or(first.point, |it| it.path.read),
                path,
                reads: accesses.reads_of(omission.member).collect(),
            });
        }
    }
    (forgotten, in_objects)
}

/// For each local or heap object that `constructor` is called on, adds to `objects` the member at
/// bit `offset`, with the constructor call.
fn add_objects(
    flow: &Flow,
    codebase: &Codebase,
    (constructor, offset): (FunctionId, i64),
    depth: usize,
    objects: &mut BTreeMap<Object, InstructionId>,
) {
    let Codebase { program, memory, .. } = *codebase;
    for edge in flow.calls_of(constructor).map(|call| memory.calls.edges[call]) {
        let Some(code) = codebase.code(edge.site.function) else { continue };
        let Some((base, start)) = edge.argument(program, 0).and_then(|it| code.exact_base(it))
        else {
            continue;
        };
        let bit = start.saturating_mul(8).saturating_add(offset);
        let candidates: Vec<Object> = match base {
            Base::Local(local) => code.frame.of_local[local]
                .clone()
                .map(|number| Object { frame: Some(code.id), number })
                .collect(),
            Base::Fresh { first, is_only: true } => {
                let created = code
                    .frame
                    .effects_in(first..first + 1)
                    .iter()
                    .filter(|it| it.action == Action::Undefine);
                let variables = created
                    .filter_map(|it| it.target.place.region())
                    .flat_map(|it| memory.regions[it].iter());
                let own = variables.filter(|&it| {
                    memory.shared[it as usize].owner == Owner::Heap(code.point(first))
                });
                own.map(|number| Object { frame: None, number }).collect()
            }
            Base::Parameter(0) if depth > 0 && code.is_constructor() => {
                add_objects(flow, codebase, (code.id, bit), depth - 1, objects);
                continue;
            }
            _ => continue,
        };
        let starts_there =
            |it: &Object| it.variable(codebase).extent.exact_bits().is_some_and(|it| it.0 == bit);
        let member =
            candidates.into_iter().find(starts_there).filter(|it| it.name(codebase).is_some());
        objects.extend(member.map(|it| (it, edge.site.instruction)));
    }
}

impl ForgottenMember {
    pub(super) fn finding(&self, analyzer: &Analyzer, tracer: &Tracer) -> Finding {
        let (program, name) = (analyzer.program(), &self.name);
        let location = Position::of(program, self.read);
        let (mut steps, stack) = match &self.path {
            Some(MemberPath { stack, path, writes }) => {
                (tracer.along(path, (stack[0].function, None), writes, name), &stack[..])
            }
            None => (
                vec![PathStep::new(StepKind::Read, location.clone(), format!("`{name}` is read"))],
                &[self.read][..],
            ),
        };
        // The first step of a feasible path is the constructor call if there is one, and otherwise
        // the function's entry, which is not shown.
        let creation = self.path.as_ref().map(|it| it.path.creation);
        match creation {
            Some(Some(_)) => steps[0].note = "this call constructs the object".to_owned(),
            Some(None) => drop(steps.remove(0)),
            None => {}
        }
        let constructor = Position::of_function(program, self.constructor);
        let omitted = PathStep::new(
            StepKind::Create,
            constructor,
            format!("this constructor gives `{name}` no value"),
        );
        steps.insert(usize::from(creation.flatten().is_some()), omitted);
        Finding {
            rule: self.rule,
            variable: name.clone(),
            message: message(self.rule, name),
            stack: analyzer.resolver().pattern_ending_in(stack),
            path: steps,
            location,
            fingerprint: String::new(),
        }
    }
}
