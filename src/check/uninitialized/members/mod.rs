//! Members that a constructor leaves without a value, wherever the object lives.
//!
//! An object on the heap is often read long after, and far from, its allocation, where no frame
//! has a name for it. So here all objects of a class count as one, and a member is known by its type. Any
//! object's write then counts for all, which can hide a fault but makes none up.

mod accesses;
mod first_access;
mod guards;
mod member_types;

use self::accesses::{Accesses, Omission};
use super::fault::message;
use crate::analyses::Flow;
use crate::analyzer::Analyzer;
use crate::check::code::Codebase;
use crate::check::finding::Finding;
use crate::check::rule::Rule;
use crate::program::{FunctionId, Point};
use crate::query::{PathStep, Position, StepKind};

pub(super) struct ForgottenMember {
    pub rule: Rule,
    /// As `Class::member`.
    name: String,
    constructor: FunctionId,
    read: Point,
    /// All reads of the member, of any object.
    pub reads: Vec<Point>,
}

pub(super) fn find(flow: &Flow, codebase: &Codebase) -> Vec<ForgottenMember> {
    let _span = tracing::info_span!("members").entered();
    let Some(accesses) = Accesses::find(codebase, &|call| flow.happens(call)) else {
        return Vec::new();
    };
    let mut reads = first_access::unwritten_reads(flow, &accesses);
    let member = |omission: usize| accesses.omissions[omission].member;
    reads.retain(|read| {
        let is_guarded = |code| {
            guards::is_guarded(
                &accesses,
                &code,
                read.point.instruction,
                member(read.omission),
                read.is_certain,
            )
        };
        !codebase.code(read.point.function).is_some_and(is_guarded)
    });
    reads.sort_by_key(|read| (member(read.omission), !read.is_certain, read.point));
    reads.dedup_by_key(|read| member(read.omission));
    let each = reads.into_iter().map(|read| {
        let Omission { constructor, member } = accesses.omissions[read.omission];
        ForgottenMember {
            rule: if read.is_certain { Rule::UninitializedRead } else { Rule::MaybeUninitialized },
            name: accesses.members[member as usize].name.clone(),
            constructor,
            read: read.point,
            reads: accesses.reads_of(member).collect(),
        }
    });
    each.collect()
}

impl ForgottenMember {
    pub(super) fn finding(&self, analyzer: &Analyzer) -> Finding {
        let (program, name) = (analyzer.program(), &self.name);
        let (constructor, location) =
            (Position::of_function(program, self.constructor), Position::of(program, self.read));
        Finding {
            rule: self.rule,
            variable: name.clone(),
            message: message(self.rule, name),
            stack: analyzer.resolver().pattern_ending_in(&[self.read]),
            path: vec![
                PathStep::new(
                    StepKind::Create,
                    constructor,
                    format!("this constructor gives `{name}` no value"),
                ),
                PathStep::new(StepKind::Read, location.clone(), format!("`{name}` is read")),
            ],
            location,
            fingerprint: String::new(),
        }
    }
}
