//! Source names for code and for bytes of variables, from the module's metadata.

use std::collections::HashMap;

use crate::syntax::split;

pub struct DebugInfo {
    nodes: HashMap<usize, String>,
}

/// A variable or a part of one.
pub struct Field {
    /// `variable.field.field`.
    pub path: String,
    /// In bits, from the start of the variable.
    pub start: usize,
    pub width: Option<usize>,
    /// `None` for what is no integer.
    pub is_signed: Option<bool>,
}

impl DebugInfo {
    pub fn read(module: &str) -> Self {
        let nodes = module.lines().filter_map(definition);
        Self { nodes: nodes.map(|(number, text)| (number, text.to_owned())).collect() }
    }

    pub fn unused_number(&self) -> usize {
        self.nodes.keys().max().map_or(0, |last| last + 1)
    }

    pub fn field(&self, node: usize, key: &str) -> Option<&str> {
        let fields = self.nodes[&node].split_once('(')?.1.strip_suffix(')')?;
        let value = |field: &'_ str| field.strip_prefix(key)?.strip_prefix(": ").map(str::len);
        let found =
            split(fields, ',').into_iter().find_map(|it| Some(&it[it.len() - value(it)?..]));
        found.map(|value| value.trim_matches('"'))
    }

    /// A field that is a number or refers to a node.
    pub fn number(&self, node: usize, key: &str) -> Option<usize> {
        self.field(node, key)?.trim_start_matches('!').parse().ok()
    }

    pub fn has_flag(&self, node: usize, flag: &str) -> bool {
        self.field(node, "flags").is_some_and(|flags| flags.contains(flag))
    }

    /// The linker's name for the function that is this scope or encloses it.
    pub fn function(&self, scope: usize) -> Option<&str> {
        let function = self.subprogram(scope)?;
        self.field(function, "linkageName").or(self.field(function, "name"))
    }

    /// The function that is this node or encloses it.
    pub fn subprogram(&self, node: usize) -> Option<usize> {
        self.scopes(node).find(|scope| self.nodes[scope].contains("!DISubprogram("))
    }

    /// The name of the function around a node, without its class and template arguments.
    pub fn plain_function(&self, node: usize) -> Option<&str> {
        self.field(self.subprogram(node)?, "name").unwrap_or_default().split(['<', ' ']).next()
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        let is_variable = |text: &str| {
            let text = text.trim_start_matches("distinct ");
            text.starts_with("!DILocalVariable(") || text.starts_with("!DIGlobalVariable(")
        };
        self.nodes.iter().filter(move |(_, text)| is_variable(text)).map(|(&node, _)| node)
    }

    fn scopes(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&inner| self.number(inner, "scope"))
    }

    /// A global has the names of its namespaces and classes before its own.
    pub fn variable_name(&self, variable: usize) -> String {
        let declared = self.number(variable, "declaration").unwrap_or(variable);
        let parts = if self.subprogram(variable).is_some() { 1 } else { usize::MAX };
        let mut names: Vec<&str> =
            self.scopes(declared).take(parts).filter_map(|it| self.field(it, "name")).collect();
        names.reverse();
        names.join("::")
    }

    pub fn file_name(&self, scope: usize) -> Option<&str> {
        self.field(self.number(scope, "file")?, "filename")?.rsplit('/').next()
    }

    pub fn size_in_bits(&self, mut ty: usize) -> Option<usize> {
        loop {
            match self.number(ty, "size") {
                Some(size) => return Some(size),
                None if self.field(ty, "tag") == Some("DW_TAG_array_type") => return None,
                None => ty = self.number(ty, "baseType")?,
            }
        }
    }

    /// The field that has one bit of a variable. An array or a union is not taken apart.
    /// `None` for padding and for what the compiler added.
    pub fn field_at(&self, variable: usize, bit: usize) -> Option<Field> {
        let mut path = self.variable_name(variable);
        let mut ty = self.number(variable, "type")?;
        let (mut start, mut width) = (0, self.size_in_bits(ty));
        loop {
            match self.field(ty, "tag").and_then(|tag| tag.strip_prefix("DW_TAG_")) {
                Some("typedef" | "const_type" | "volatile_type" | "atomic_type") => {
                    ty = self.number(ty, "baseType")?;
                }
                Some("structure_type" | "class_type") => {
                    let member = self.member_at(ty, bit - start)?;
                    start += self.number(member, "offset").unwrap_or(0);
                    width = self.size_in_bits(member);
                    path.extend(self.field(member, "name").map(|name| format!(".{name}")));
                    ty = self.number(member, "baseType")?;
                }
                Some("enumeration_type") if self.field(ty, "baseType").is_some() => {
                    ty = self.number(ty, "baseType")?;
                }
                _ => return Some(Field { path, start, width, is_signed: self.is_signed(ty) }),
            }
        }
    }

    fn is_signed(&self, ty: usize) -> Option<bool> {
        match self.field(ty, "encoding")?.strip_prefix("DW_ATE_")? {
            "signed" | "signed_char" => Some(true),
            "unsigned" | "unsigned_char" | "boolean" | "UTF" => Some(false),
            _ => None,
        }
    }

    fn member_at(&self, record: usize, bit: usize) -> Option<usize> {
        let list = &self.nodes[&self.number(record, "elements")?];
        let members = list.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok());
        // A later member may lie in the padding of a base, or over an empty one.
        members.rev().find(|&member| {
            let start = self.number(member, "offset").unwrap_or(0);
            matches!(self.field(member, "tag"), Some("DW_TAG_member" | "DW_TAG_inheritance"))
                && !["StaticMember", "Artificial", "Virtual"]
                    .iter()
                    .any(|it| self.has_flag(member, it))
                && self
                    .size_in_bits(member)
                    .is_some_and(|size| (start..start + size).contains(&bit))
        })
    }
}

/// The number and the text of the node that this line defines.
pub fn definition(line: &str) -> Option<(usize, &str)> {
    let (number, text) = line.strip_prefix('!')?.split_once(" = ")?;
    Some((number.parse().ok()?, text))
}
