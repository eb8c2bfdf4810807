//! Finds a feasible path from a constructor that leaves a member uninitialized to a read of that
//! member. It is needed when other paths do write the member.
//!
//! The path starts in a function that constructs an object and later reads the member, each
//! directly or in a callee. In between, the path makes no other call that may write the member of
//! any object.

use rustc_hash::FxHashSet;

use super::accesses::{Accesses, Kind, Omission};
use crate::analyses::Flow;
use crate::check::uninitialized::confirm::Confirmer;
use crate::conditions::Path;
use crate::graph::{ShortestPaths, reachable};
use crate::program::{FunctionId, Point};

/// At most this many call stacks that lead to a read are examined, the shortest first.
const MAX_STACKS: usize = 256;
/// At most this many pairs of a constructor call and a read's call stack are executed symbolically.
const MAX_QUESTIONS: usize = 8;

pub(super) struct MemberPath {
    /// The call stack from the function in which the path starts to the read.
    pub stack: Vec<Point>,
    pub path: Path,
    /// The instructions that may write the member, themselves or in a callee.
    pub writes: FxHashSet<Point>,
}

pub(super) fn from_constructor(
    flow: &Flow,
    accesses: &Accesses,
    confirmer: &Confirmer,
    Omission { constructor, member }: Omission,
    reads: impl Iterator<Item = Point>,
) -> Option<MemberPath> {
    let calls = &flow.memory.calls;
    let sites_of = |callee: FunctionId| flow.calls_of(callee).map(|call| calls.edges[call].site);
    let is_direct = |site: &Point| {
        flow.program.functions[site.function].routine.is_some()
            && calls.calls_at(*site).nth(1).is_none()
    };
    let own = accesses.all.iter().filter(|it| it.member == member && it.kind != Kind::Use);
    let writes =
        FxHashSet::from_iter(reachable(own.map(|it| it.point), |it| sites_of(it.function)));
    let direct_sites = |callee: FunctionId| sites_of(callee).filter(is_direct);
    let constructions = reachable(direct_sites(constructor), |it| direct_sites(it.function));
    let mut constructions = Vec::from_iter(constructions.filter(|it| !writes.contains(it)));
    constructions.sort_unstable();

    let (mut search, mut questions) = (ShortestPaths::breadth_first(reads), Vec::new());
    for _ in 0..MAX_STACKS {
        let Some(outermost) = search.pop() else { break };
        let (read, mut stack) = search.path_to(&outermost)?;
        stack.reverse();
        stack.push(read);
        let earlier =
            constructions.iter().rfind(|it| it.function == outermost.function && **it < outermost);
        let creation = earlier
            .map(|it| Some(it.instruction))
            .or((outermost.function == constructor).then_some(None));
        questions.extend(creation.map(|it| (stack, it)));
        direct_sites(outermost.function).for_each(|site| search.push(site, site));
    }
    let (stack, path) =
        questions.into_iter().take(MAX_QUESTIONS).find_map(|(stack, creation)| {
            let path =
                confirmer.path_to_member(&stack, creation, &|point| writes.contains(&point))?;
            Some((stack, path))
        })?;
    Some(MemberPath { stack, path, writes })
}
