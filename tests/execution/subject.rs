//! Which of pdsan's facts are about the memory that a read got its value from.

use std::collections::HashMap;

use pdsan::{Fact, Scope};

use crate::debug_info::DebugInfo;
use crate::renumber::FILE_SUFFIX;
use crate::run::Execution;
use crate::trace::{Object, Read, Stack};

/// The memory that was read, in the source's terms.
pub enum Subject<'a> {
    Variable {
        node: usize,
        /// `variable.field.field`.
        path: String,
        function: Option<&'a str>,
    },
    Heap {
        /// A heap object may be named after any call on the way to its allocation, and after any
        /// that handed it out.
        sites: Vec<usize>,
        /// The record through which it was read, and the bit in that.
        member: Option<(usize, usize)>,
    },
}

pub struct Subjects<'a> {
    execution: &'a Execution,
    /// The members of all records, by their names.
    members: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Subjects<'a> {
    pub fn new(execution: &'a Execution) -> Self {
        let (info, mut members) = (&execution.debug_info, HashMap::<_, Vec<_>>::new());
        for member in info.all("DIDerivedType").filter(|&it| info.tag(it) == "member") {
            members.entry(info.field(member, "name").unwrap_or_default()).or_default().push(member);
        }
        Self { execution, members }
    }

    /// `None` for what the compiler added, and for padding that is only copied along.
    pub fn of(&self, read: &Read) -> Option<Subject<'a>> {
        let Execution { debug_info: info, sites, .. } = self.execution;
        Some(match read.object {
            Object::Variable { node, bit } => {
                let field = info.field_at(node, bit)?;
                let start = usize::try_from(read.loaded.start).unwrap_or(0);
                let mut loaded =
                    (start..start + read.loaded.width).filter_map(|it| info.field_at(node, it));
                if !field.is_member && (sites[read.site()].is_copy || loaded.any(|it| it.is_member))
                {
                    return None;
                }
                let names_member = sites[read.site()].access.in_record.is_some();
                if field.is_dynamic && read.loaded.width == 64 && !names_member {
                    return None;
                }
                Subject::Variable { node, path: field.path, function: info.plain_function(node) }
            }
            Object::Heap { ref allocation, ref returned_by } => {
                let site = &sites[read.site()];
                if site.is_copy && site.access.is_padding(info, read.bit_of_load) {
                    return None;
                }
                let record = site.access.in_record.as_ref();
                Subject::Heap {
                    sites: [&allocation[..], returned_by].concat(),
                    member: record.map(|it| (it.ty, it.bit + read.bit_of_load)),
                }
            }
        })
    }

    /// An answer lists the locals of the frames that its stack names, and no others.
    pub fn is_listed_at(&self, subject: &Subject, stack: &Stack) -> bool {
        let Execution { debug_info: info, sites, .. } = self.execution;
        let &Subject::Variable { node, .. } = subject else { return true };
        let mut frames = stack.iter().flat_map(|&site| sites[site].frames.split(','));
        !info.is_a(node, "DILocalVariable")
            || frames.any(|frame| frame.rsplit_once(':').map(|it| it.0) == info.function(node))
    }

    pub fn is_about(&self, fact: &Fact, subject: &Subject) -> bool {
        let name = fact.name();
        match subject {
            Subject::Variable { path, function, .. } => {
                (is_in(path, name) || is_in(name, path) || is_bound_in(path, name))
                    && match (function, fact.function()) {
                        // A symbol may abbreviate `basic_string` to `string`.
                        (Some(plain), Some(qualified)) => {
                            qualified.contains(plain.trim_start_matches("basic_"))
                        }
                        (ours, theirs) => ours.is_none() && theirs.is_none(),
                    }
            }
            Subject::Heap { sites, member } => {
                fact.scope() == Scope::Heap
                    && members_in(name, sites).is_some_and(|path| self.may_hold(path, *member))
            }
        }
    }

    /// Whether the member at the end of this path may be the one that was read, or hold it.
    /// A name does not tell the object's type, so a member of that name in any record will do.
    fn may_hold(&self, path: &str, read: Option<(usize, usize)>) -> bool {
        let info = &self.execution.debug_info;
        let name = path.rsplit('.').next().filter(|it| !it.is_empty());
        let (Some(name), Some((record, bit))) = (name, read) else { return true };
        let overlaps = |&member: &usize| {
            let is_aggregate = |ty| info.is_record(ty) || info.tag(ty) == "array_type";
            // Two records may begin alike, under other names.
            info.extent(member).contains(&bit) || info.base_type(member).is_some_and(is_aggregate)
        };
        // Padding and what the compiler added belong to no member.
        let names = names_at(info, record, bit);
        names.is_empty()
            || names.contains(&name)
            || self.members.get(name).is_none_or(|members| members.iter().any(overlaps))
    }
}

/// Whether `inner` is `outer` or one of its fields.
fn is_in(inner: &str, outer: &str) -> bool {
    inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Whether `name` is that of a structured binding, as `[low, high]` is, which has this variable.
fn is_bound_in(path: &str, name: &str) -> bool {
    let list = name.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    list.is_some_and(|list| list.0.split(", ").any(|variable| is_in(path, variable)))
}

/// The path of members in the name of a heap object, unless it is of none of these sites.
/// The forms are `heap@FILE:LINE.PATH`, and for summary objects `TYPE::PATH`, `heap@TYPE` and `heap`.
fn members_in<'n>(name: &'n str, sites: &[usize]) -> Option<&'n str> {
    let Some(site) = name.strip_prefix("heap@") else {
        return Some(name.rsplit_once("::").map_or("", |parts| parts.1));
    };
    let Some((_, rest)) = site.split_once(&format!("{FILE_SUFFIX}:")) else {
        // An allocator that is called through a pointer has no site either.
        return (site != "outside-code").then_some("");
    };
    let (line, path) = rest.split_once('.').unwrap_or((rest, ""));
    sites.contains(&line.parse().ok()?).then_some(path)
}

/// The names of the members, at any depth, that have this bit of a record.
fn names_at(info: &DebugInfo, record: usize, bit: usize) -> Vec<&str> {
    let mut names = Vec::new();
    for member in info.members(record).filter(|&it| info.extent(it).contains(&bit)) {
        names.extend(info.field(member, "name").filter(|_| !info.has_flag(member, "Artificial")));
        if let Some(inner) = info.base_type(member).filter(|&ty| info.is_record(ty)) {
            names.extend(names_at(info, inner, bit - info.extent(member).start));
        }
    }
    names
}
