//! The names that users see for variables: `count`, `s.range.hi`, `heap@list.c:12.next`,
//! `Node::next`.

use std::collections::BTreeSet;

use super::{Memory, Owner, Variable, VariableId};
use crate::program::{Function, FunctionId, Point, Program, SourceVariable, Type, TypeId};

/// The name of a variable: its object, and the path of members from there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    root: Root<'a>,
    suffix: &'a str,
    /// The type of the field, or of the whole variable if it is not a field.
    pub ty: Option<TypeId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Referent {
    /// A variable, or a struct that contains it. The number is the length of the prefix of the
    /// variable's member path that names the target: 6 selects `.range` from `.range.hi`.
    Memory(VariableId, u32),
    Function(FunctionId),
}

#[derive(Clone, Copy, Debug)]
enum Root<'a> {
    Declared(&'a SourceVariable),
    Allocated(&'a Program, Point),
    /// Any heap object of this type.
    Summary(&'a Type),
    /// An unnamed constant, such as a string literal.
    Literal,
    /// A heap block from code outside the program. Named by a prefix and a function name, as in
    /// `heap@unseen-call-of-f`.
    Outside(&'static str, &'a str),
}

impl Memory {
    /// The names of all variables, even in unreachable code, and their prefixes: `s.a` for `s.a.b`.
    pub(crate) fn all_names(&self, program: &Program) -> BTreeSet<String> {
        let tracked = self.shared.iter().chain(self.frames.iter().flat_map(|it| &it.variables));
        let fields = tracked.filter_map(|variable| Some(self.name(program, variable)?.to_string()));
        let globals = program.globals.iter().map(|it| &it.variable);
        let locals = program.functions.iter().flat_map(|it| &it.locals).map(|it| &it.variable);
        let mut names: BTreeSet<_> =
            globals.chain(locals).flatten().map(|it| it.name.clone()).collect();
        for name in fields {
            names.extend(name.match_indices('.').map(|(end, _)| name[..end].to_owned()));
            names.insert(name);
        }
        names
    }

    /// The smallest member or object that contains all these variables. `None` if it has no name.
    pub(super) fn common_part(
        &self,
        program: &Program,
        variables: &[VariableId],
    ) -> Option<Referent> {
        let path = |id: &VariableId| Some(self.name(program, self.variable(*id))?.suffix);
        let is_boundary = |rest: &str| rest.is_empty() || rest.starts_with('.');
        let mut common = path(variables.first()?)?;
        for other in variables.iter().filter_map(path) {
            while !other.strip_prefix(common).is_some_and(is_boundary) {
                common = &common[..common.rfind('.').unwrap_or(0)];
            }
        }
        Some(Referent::Memory(variables[0], common.len() as u32))
    }

    /// The variables that are reached through a pointer parameter in the IR, but have a name in the
    /// source: a result that is constructed in place, or an object that is passed by value.
    pub(crate) fn named_access_paths<'a>(
        &'a self,
        program: &'a Program,
        function: FunctionId,
    ) -> impl Iterator<Item = u32> + 'a {
        let frame = &self.frames[function];
        let is_named = move |&it: &u32| self.name(program, &frame.variables[it as usize]).is_some();
        (0..frame.access_paths.len() as u32).filter(is_named)
    }

    /// The variable's name. `None` if the compiler or the analysis generated the variable.
    pub(crate) fn name<'a>(
        &'a self,
        program: &'a Program,
        variable: &Variable,
    ) -> Option<Name<'a>> {
        let leaf = variable.leaf.map(|leaf| &self.layouts.leaves[leaf]);
        let root = match variable.owner {
            Owner::Global(global) | Owner::Constant(Some(global)) => {
                Root::Declared(program.globals[global].variable.as_ref()?)
            }
            Owner::Constant(None) => Root::Literal,
            Owner::Local(function, local) => {
                Root::Declared(program.functions[function].locals[local].variable.as_ref()?)
            }
            Owner::Pointee(function, index) => {
                let pointee =
                    program.functions[function].parameters[index as usize].pointee.as_ref();
                Root::Declared(pointee.filter(|pointee| pointee.ty.is_some())?)
            }
            Owner::Heap(site) => Root::of_heap(program, site),
            Owner::Summary(record) => {
                Root::Summary(&program.types[leaf.map_or(record, |it| it.record)])
            }
        };
        let name = Name { root, suffix: leaf.map_or("", |leaf| &leaf.suffix), ty: None };
        Some(Name { ty: leaf.map(|leaf| leaf.ty).or_else(|| name.declaration()?.ty), ..name })
    }
}

impl<'a> Root<'a> {
    fn of_heap(program: &'a Program, site: Point) -> Self {
        let function = &program.functions[site.function];
        if function.routine.is_some() {
            return Self::Allocated(program, site);
        }
        let callee = program.direct_callee(program.op(site)).map(|id| &program.functions[id]);
        let name = |function: &'a Function| {
            function.routine.map_or(function.synthetic_name(), |id| &program.routines[id].name)
        };
        match callee {
            _ if !function.symbol.starts_with('<') => {
                Self::Outside("indirect-call-of-", name(function))
            }
            Some(callee) => Self::Outside("unseen-call-of-", name(callee)),
            None => Self::Outside("outside-code", ""),
        }
    }
}

impl<'a> Name<'a> {
    /// A key that is equal for variables that users see as the same source variable. Compare keys
    /// only within one function's variables, or within the global, heap and escaped variables.
    pub(crate) fn identity(&self) -> impl Eq + std::hash::Hash + use<'a> {
        match self.root {
            Root::Declared(variable) => {
                (&*variable.name, variable.routine, variable.file, variable.line, self.suffix)
            }
            Root::Summary(record) => {
                (&*record.name, None, None, !(record.size_bits as u32), self.suffix)
            }
            Root::Literal => ("", None, None, 0, self.suffix),
            Root::Outside(how, function) => (function, None, None, how.len() as u32, self.suffix),
            Root::Allocated(program, site) => {
                let function = &program.functions[site.function];
                match program.location(site) {
                    Some(location) => ("", None, Some(location.file), location.line, self.suffix),
                    None => (&*function.symbol, None, None, site.instruction.raw(), self.suffix),
                }
            }
        }
    }

    /// The name of an enclosing member or object: the member path is cut to `length` characters.
    pub(crate) fn shortened(self, length: u32) -> Self {
        Self { suffix: &self.suffix[..length as usize], ty: None, ..self }
    }

    /// The source declaration. A heap object or a literal has none.
    pub(crate) fn declaration(&self) -> Option<&'a SourceVariable> {
        match self.root {
            Root::Declared(variable) => Some(variable),
            Root::Allocated(..) | Root::Summary(_) | Root::Literal | Root::Outside(..) => None,
        }
    }
}

impl std::fmt::Display for Name<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.root {
            Root::Declared(variable) => out.write_str(&variable.name)?,
            Root::Literal => out.write_str("<constant data>")?,
            Root::Summary(record) => {
                let record = match &*record.name {
                    "" => format!("<struct of {} bytes>", record.size_bits / 8),
                    name => name.to_owned(),
                };
                return match self.suffix.strip_prefix('.') {
                    Some(member) => write!(out, "{record}::{member}"),
                    None => write!(out, "heap@{record}"),
                };
            }
            Root::Outside(how, function) => write!(out, "heap@{how}{function}")?,
            Root::Allocated(program, site) => {
                let function = &program.functions[site.function];
                match program.location(site) {
                    Some(location) => {
                        let path = &program.files[location.file].path;
                        let file = path.rsplit(['/', '\\']).next().unwrap_or_default();
                        write!(out, "heap@{file}:{}", location.line)?;
                    }
                    None => write!(out, "heap@{}#{}", function.symbol, site.instruction.index())?,
                }
            }
        }
        out.write_str(self.suffix)
    }
}
