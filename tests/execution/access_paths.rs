//! The source expressions for what each load reads, such as `p->next->size` and `Node::size`.
//!
//! One pass over a function follows its address computations through the debug information's types.

use std::collections::HashMap;

use crate::debug_info::DebugInfo;
use crate::layout::{self, Layout};
use crate::place::{Place, is_identifier};
use crate::renumber::Site;
use crate::syntax::{Instruction, split, value_of};

/// Each member of a union is one more way to name an address.
const MOST_PLACES: usize = 8;

/// What is known of an address.
#[derive(Clone, Default)]
pub struct Access {
    /// Where it is, starting from a variable. In a union there may be several ways to say so.
    places: Vec<Place>,
    /// The variable that they start from.
    root: usize,
    /// How many writes and blocks came before the first of the loads that they rest on.
    epoch: Option<usize>,
    /// Where it is in the last record whose member was taken.
    pub in_record: Option<Place>,
}

impl Access {
    /// The expressions for the member that has this bit of the load. A mere variable is left out.
    pub fn expressions(&self, info: &DebugInfo, bit: usize) -> Vec<String> {
        let path = self.path(info, bit).filter(|it| it.contains(['*', '>', '[']));
        let mut members = self.in_record.iter().flat_map(|it| named_parts(it, bit, info));
        path.into_iter().chain(members.find_map(|it| it.text())).collect()
    }

    /// The one that starts from a variable, and may be no more than that.
    pub fn path(&self, info: &DebugInfo, bit: usize) -> Option<String> {
        let parts = self.places.iter().flat_map(|it| named_parts(it, bit, info));
        parts.filter(|it| is_leaf(it, info)).find_map(|it| it.text())
    }

    /// Whether this bit of the load lies between the members of a record.
    pub fn is_padding(&self, info: &DebugInfo, bit: usize) -> bool {
        self.places.iter().chain(&self.in_record).next().is_some_and(|place| {
            let parts = parts_at(place, bit, info);
            is_inside(&parts[0], info) && !parts.iter().any(|it| is_leaf(it, info))
        })
    }
}

fn parts_at(place: &Place, bit: usize, info: &DebugInfo) -> Vec<Place> {
    let mut place = place.clone();
    place.bit += bit;
    place.parts(info)
}

/// The name of a reference denotes what it refers to, and nothing denotes the reference.
fn named_parts(place: &Place, bit: usize, info: &DebugInfo) -> Vec<Place> {
    let mut parts = parts_at(place, bit, info);
    parts.retain(|it| !info.tag(it.ty).ends_with("reference_type"));
    parts
}

fn is_inside(place: &Place, info: &DebugInfo) -> bool {
    info.size_in_bits(place.ty).is_some_and(|size| place.bit < size)
}

/// A union counts as one, since its members share their bits.
fn is_leaf(place: &Place, info: &DebugInfo) -> bool {
    is_inside(place, info)
        && !matches!(info.tag(place.ty), "structure_type" | "class_type" | "array_type")
}

pub struct AccessPaths<'a> {
    info: &'a DebugInfo,
    layout: Layout<'a>,
    globals: HashMap<&'a str, usize>,
    /// The locals and static locals of each name.
    locals: HashMap<&'a str, Vec<usize>>,
    /// The name of each record, which for an anonymous one is a typedef's.
    record_names: HashMap<usize, &'a str>,
    /// The records that the name of a struct type surely means.
    records: HashMap<&'a str, usize>,
    /// Linking merges struct types of one layout, so that their names say little.
    is_linked: bool,
}

/// What is known of each register of one function.
#[derive(Default)]
struct Registers<'t> {
    addresses: HashMap<&'t str, Access>,
    /// The variable whose value it has, and the epoch in which that was loaded.
    integers: HashMap<&'t str, (usize, usize)>,
    epoch: usize,
}

impl<'a> AccessPaths<'a> {
    pub fn new(module: &'a str, info: &'a DebugInfo) -> Self {
        let mut locals: HashMap<&str, Vec<usize>> = HashMap::new();
        for variable in info.variables().filter(|&it| info.subprogram(it).is_some()) {
            locals
                .entry(info.field(variable, "name").unwrap_or_default())
                .or_default()
                .push(variable);
        }
        let typedefs = info.all("DIDerivedType").filter(|&it| info.tag(it) == "typedef");
        let record_names: HashMap<usize, &str> = typedefs
            .filter_map(|it| Some((info.number(it, "baseType")?, it)))
            .chain(info.all("DICompositeType").map(|it| (it, it)))
            .filter(|&(ty, _)| info.is_record(ty) && info.members(ty).next().is_some())
            .filter_map(|(ty, named)| Some((ty, info.field(named, "name")?)))
            .collect();
        let is_linked = info.all("DICompileUnit").count() > 1;
        Self {
            info,
            layout: Layout::read(module),
            globals: module.lines().filter_map(|line| info.global(line)).collect(),
            locals,
            records: unmistakable_records(info, &record_names, is_linked),
            record_names,
            is_linked,
        }
    }

    /// Tells the sites of one function what they read. `variables` has its locals by their addresses.
    pub fn describe(
        &self,
        variables: &HashMap<&'a str, usize>,
        code: &[Instruction<'a>],
        numbers: &[Option<usize>],
        sites: &mut [Site],
    ) {
        let mut known = Registers::default();
        known
            .addresses
            .extend(variables.iter().map(|(&address, &it)| (address, self.variable(it))));
        for (instruction, &site) in code.iter().zip(numbers) {
            let (operands, result) =
                (&instruction.operands, instruction.result.unwrap_or_default());
            let source = match (instruction.opcode, instruction.call()) {
                ("load", _) => Some(operands[1]),
                ("call", Some((callee, arguments))) if is_copy(callee) => Some(arguments[1]),
                _ => None,
            };
            let source = source.map(|it| self.address(it, &known));
            if let (Some(access), Some(site)) = (&source, site) {
                sites[site].access = self.seen_from(access, sites[site].scope, known.epoch);
            }
            match (instruction.opcode, source) {
                ("load", Some(source)) if operands[0] == "ptr" => {
                    known.addresses.insert(result, self.loaded(&source, known.epoch));
                }
                ("load", Some(_)) => {
                    let variable = variables.get(&*value_of(operands[1]));
                    known.integers.extend(variable.map(|&it| (result, (it, known.epoch))));
                }
                ("sext" | "zext", _) => {
                    let narrow = known.integers.get(split(operands[0], ' ')[1]).copied();
                    known.integers.extend(narrow.map(|it| (result, it)));
                }
                ("getelementptr", _) => {
                    let address = self.offset(operands, &known).unwrap_or_default();
                    known.addresses.insert(result, address);
                }
                // After a write or a jump, an expression may denote something else.
                ("store" | "call" | "invoke" | "atomicrmw" | "cmpxchg" | "br" | "switch", _) => {
                    known.epoch += 1;
                }
                _ => {}
            }
        }
    }

    fn variable(&self, root: usize) -> Access {
        let info = self.info;
        let name = info.variable_name(root);
        let ty = info.number(root, "type").and_then(|ty| info.unqualified(ty));
        // In a lambda, `this` is not what the source means by it.
        let is_closure = |&ty: &usize| {
            name == "this" && info.base_type(ty).is_none_or(|it| info.field(it, "name").is_none())
        };
        let is_written = name == "this" || !info.has_flag(root, "Artificial");
        let ty = ty.filter(|ty| is_written && is_identifier(&name) && !is_closure(ty));
        let places = ty.map(|ty| Place::variable(&name, ty)).into_iter().collect();
        Access { places, root, ..Access::default() }
    }

    fn address(&self, operand: &'a str, known: &Registers) -> Access {
        if let Some((_, constant)) = operand.split_once("getelementptr ") {
            let operands = constant.split_once('(').and_then(|it| it.1.strip_suffix(')'));
            return operands.and_then(|it| self.offset(&split(it, ','), known)).unwrap_or_default();
        }
        let value = value_of(operand);
        let global = || Some(self.variable(*self.globals.get(&*value)?));
        known.addresses.get(&*value).cloned().or_else(global).unwrap_or_default()
    }

    /// Drops the expressions that mean something else in this scope, or by now.
    fn seen_from(&self, access: &Access, scope: usize, epoch: usize) -> Access {
        let mut access = access.clone();
        if access.places.is_empty()
            || access.epoch.is_some_and(|it| it != epoch)
            || !self.is_visible(access.root, scope)
        {
            access.places.clear();
        }
        access
    }

    fn is_visible(&self, variable: usize, scope: usize) -> bool {
        let info = self.info;
        let namesakes = info.field(variable, "name").and_then(|name| self.locals.get(name));
        // A local of any outer frame hides a global.
        let Some(namesakes) = namesakes else { return true };
        let declared_in =
            |scope| namesakes.iter().find(|&&it| info.number(it, "scope") == Some(scope));
        info.scopes(scope).find_map(declared_in) == Some(&variable)
    }

    /// Where the pointer at this address points.
    fn loaded(&self, source: &Access, epoch: usize) -> Access {
        let parts =
            source.places.iter().flat_map(|it| it.parts(self.info)).filter(|it| it.bit == 0);
        let places = parts.filter_map(|it| it.dereferenced(self.info)).take(MOST_PLACES).collect();
        let is_this = source.places.first().and_then(Place::text).is_some_and(|it| it == "this");
        let epoch = source.epoch.or((!is_this).then_some(epoch));
        Access { places, root: source.root, epoch, in_record: None }
    }

    /// The result of a `getelementptr`.
    fn offset(&self, operands: &[&'a str], known: &Registers) -> Option<Access> {
        let mut ty = operands[0];
        let mut access = self.address(operands.get(1)?, known);
        let mut indices =
            operands[2..].iter().filter(|it| !it.starts_with('!')).map(|it| value_of(it));
        let first = indices.next()?;
        let objects = self.objects(&access.places, ty);
        access.places = match first.parse::<usize>() {
            // The step to a base, and in optimised code to any member.
            Ok(bytes) if ty == "i8" && objects.is_empty() => moved(access.places, 8 * bytes),
            _ => self.indexed(&objects, &first, known),
        };
        if first != "0" {
            access.in_record = None;
        }
        for index in indices {
            if let Some((_, element)) = layout::array(ty) {
                let elements = self.objects(&access.places, element);
                (access.places, ty) = (self.indexed(&elements, &index, known), element);
                continue;
            }
            let (bit, field) = self.layout.field(ty, index.parse().ok()?)?;
            let records = self.objects(&access.places, ty);
            let by_name = || self.records.get(layout::source_name(ty)?).copied();
            let record = records.first().map(|it| it.ty).or_else(by_name);
            let record = record.filter(|&it| self.is_of_type(it, ty));
            access.in_record = moved(Vec::from_iter(record.and_then(|it| self.any(it))), bit).pop();
            (access.places, ty) = (moved(records, bit), field);
        }
        Some(access)
    }

    fn indexed(&self, places: &[Place], index: &str, known: &Registers) -> Vec<Place> {
        let variable = known.integers.get(index).filter(|it| it.1 == known.epoch);
        let name = variable.and_then(|it| self.info.field(it.0, "name"));
        let text = index.parse::<usize>().is_ok().then_some(index).or(name);
        places.iter().filter_map(|it| it.indexed(text)).collect()
    }

    /// The objects of one of LLVM's types that begin at these places.
    fn objects(&self, places: &[Place], ty: &'a str) -> Vec<Place> {
        let parts = places.iter().flat_map(|it| it.parts(self.info));
        parts.filter(|it| it.bit == 0 && self.is_of_type(it.ty, ty)).take(MOST_PLACES).collect()
    }

    fn is_of_type(&self, source_type: usize, ty: &'a str) -> bool {
        let info = self.info;
        let is_array = info.tag(source_type) == "array_type";
        if is_array || layout::array(ty).is_some() {
            return is_array && layout::array(ty).is_some();
        }
        let name = self.record_names.get(&source_type).and_then(|it| it.split('<').next());
        let is_alike = match layout::source_name(ty) {
            Some(own) => {
                info.is_record(source_type) && (self.is_linked || name.unwrap_or("anon") == own)
            }
            None => !info.is_record(source_type),
        };
        is_alike && info.size_in_bits(source_type) == self.layout.size(ty)
    }

    /// Any object of this record, if it has a plain name.
    fn any(&self, record: usize) -> Option<Place> {
        let info = self.info;
        let around = info.scopes(record).skip(1).filter(|&it| !info.is_a(it, "DIFile"));
        let mut names: Vec<&str> = around.filter_map(|it| info.field(it, "name")).collect();
        names.reverse();
        names.push(self.record_names.get(&record)?);
        let is_plain =
            info.subprogram(record).is_none() && names.iter().all(|it| is_identifier(it));
        is_plain.then(|| Place::any(&names.join("::"), record))
    }
}

fn is_copy(callee: &str) -> bool {
    callee.starts_with("@llvm.memcpy") || callee.starts_with("@llvm.memmove")
}

fn moved(mut places: Vec<Place>, bits: usize) -> Vec<Place> {
    places.iter_mut().for_each(|place| place.bit += bits);
    places
}

/// The records whose name no other kind of record has; in a linked module, nor their size.
fn unmistakable_records<'a>(
    info: &DebugInfo,
    names: &HashMap<usize, &'a str>,
    is_linked: bool,
) -> HashMap<&'a str, usize> {
    let mut by_name: HashMap<&str, Vec<usize>> = HashMap::new();
    let mut by_size: HashMap<Option<usize>, Vec<&str>> = HashMap::new();
    for (&record, &name) in names {
        by_name.entry(name).or_default().push(record);
        by_size.entry(info.size_in_bits(record)).or_default().push(name);
    }
    let position = |record| (info.file_name(record), info.number(record, "line"));
    let sure = by_name.into_iter().filter(|(name, records)| {
        let rivals = &by_size[&info.size_in_bits(records[0])];
        records.iter().all(|&it| position(it) == position(records[0]))
            && (!is_linked || rivals.iter().all(|it| it == name))
    });
    sure.filter_map(|(name, records)| Some((name, records.into_iter().min()?))).collect()
}
