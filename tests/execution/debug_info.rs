//! Source names for code and for bytes of variables, from the module's metadata.

use std::ops::Range;

use crate::syntax::attachment;

pub struct DebugInfo {
    /// The text of each node, by its number.
    nodes: Vec<String>,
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
    /// It is neither padding nor in a virtual base.
    pub is_member: bool,
    /// It is no member, and may be the pointer to a virtual base's vtable.
    pub is_dynamic: bool,
}

impl DebugInfo {
    pub fn read(module: &str) -> Self {
        let mut nodes = Vec::new();
        for (number, text) in module.lines().filter_map(definition) {
            nodes.resize(nodes.len().max(number + 1), String::new());
            nodes[number] = text.trim_start_matches("distinct ").to_owned();
        }
        Self { nodes }
    }

    pub fn unused_number(&self) -> usize {
        self.nodes.len()
    }

    /// Whether the node is, say, a `DILocalVariable`.
    pub fn is_a(&self, node: usize, kind: &str) -> bool {
        let after = self.nodes[node].get(1..).and_then(|text| text.strip_prefix(kind));
        after.is_some_and(|text| text.starts_with('('))
    }

    pub fn all(&self, kind: &str) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&node| self.is_a(node, kind))
    }

    pub fn field(&self, node: usize, key: &str) -> Option<&str> {
        let text = &self.nodes[node];
        let is_key = |&colon: &usize| {
            text[..colon].strip_suffix(key).is_some_and(|before| before.ends_with(['(', ' ']))
        };
        let mut colons = text.match_indices(':').map(|found| found.0).filter(is_key);
        let value = colons.find_map(|colon| text[colon..].strip_prefix(": "))?;
        match value.strip_prefix('"') {
            Some(quoted) => quoted.split('"').next(),
            None => value.split([',', ')']).next(),
        }
    }

    /// The tag of a type or a member, without `DW_TAG_`.
    pub fn tag(&self, node: usize) -> &str {
        self.field(node, "tag").and_then(|tag| tag.strip_prefix("DW_TAG_")).unwrap_or_default()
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
        self.scopes(node).find(|&scope| self.is_a(scope, "DISubprogram"))
    }

    /// The name of the function around a node, without its class and template arguments.
    pub fn plain_function(&self, node: usize) -> Option<&str> {
        self.field(self.subprogram(node)?, "name").unwrap_or_default().split(['<', ' ']).next()
    }

    pub fn variables(&self) -> impl Iterator<Item = usize> {
        self.all("DILocalVariable").chain(self.all("DIGlobalVariable"))
    }

    /// The node, then the scopes around it.
    pub fn scopes(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&inner| self.number(inner, "scope"))
    }

    /// The symbol and the variable, if this line defines a global that holds all of one.
    pub fn global<'t>(&self, line: &'t str) -> Option<(&'t str, usize)> {
        let (symbol, _) = line.split_once(" = ").filter(|_| line.starts_with('@'))?;
        let node = attachment(line).filter(|&it| self.nodes[it].contains("!DIExpression()"))?;
        Some((symbol, self.number(node, "var")?))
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
                None if self.tag(ty) == "array_type" => return None,
                None => ty = self.number(ty, "baseType")?,
            }
        }
    }

    /// The type behind typedefs and qualifiers. `None` for `void`.
    pub fn unqualified(&self, mut ty: usize) -> Option<usize> {
        while let "typedef" | "const_type" | "volatile_type" | "restrict_type" | "atomic_type" =
            self.tag(ty)
        {
            ty = self.number(ty, "baseType")?;
        }
        Some(ty)
    }

    /// The unqualified type of a member, of an array's elements, or that a pointer points to.
    pub fn base_type(&self, node: usize) -> Option<usize> {
        self.unqualified(self.number(node, "baseType")?)
    }

    pub fn is_record(&self, ty: usize) -> bool {
        matches!(self.tag(ty), "structure_type" | "class_type" | "union_type")
    }

    /// A record's members and methods, or an array's dimensions.
    pub fn elements(&self, ty: usize) -> impl DoubleEndedIterator<Item = usize> {
        let list = self.number(ty, "elements").map_or("", |list| &self.nodes[list]);
        list.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok())
    }

    /// The members and bases that lie at a fixed place in a record.
    pub fn members(&self, record: usize) -> impl DoubleEndedIterator<Item = usize> {
        self.elements(record).filter(|&member| {
            matches!(self.tag(member), "member" | "inheritance")
                && !["StaticMember", "Virtual"].iter().any(|it| self.has_flag(member, it))
        })
    }

    /// The bits of its record that a member has. A flexible array has all from its start on.
    pub fn extent(&self, member: usize) -> Range<usize> {
        let start = self.number(member, "offset").unwrap_or(0);
        let is_array = || self.base_type(member).is_some_and(|ty| self.tag(ty) == "array_type");
        match self.size_in_bits(member) {
            None if is_array() => start..usize::MAX,
            size => start..start + size.unwrap_or(0),
        }
    }

    /// The field that has one bit of a variable. An array or a union is not taken apart.
    /// For padding and for a virtual base, it is the whole variable.
    /// `None` for what the compiler added.
    pub fn field_at(&self, variable: usize, bit: usize) -> Option<Field> {
        let mut path = self.variable_name(variable);
        let mut ty = self.unqualified(self.number(variable, "type")?)?;
        let (mut start, mut width) = (0, self.size_in_bits(ty));
        while let "structure_type" | "class_type" = self.tag(ty) {
            // A later member may lie in the padding of a base, or over an empty one.
            let mut members = self.members(ty).rev();
            let Some(member) = members.find(|&it| self.extent(it).contains(&(bit - start))) else {
                // The one byte of an empty class is nobody's.
                width.filter(|&width| width > 8)?;
                let path = self.variable_name(variable);
                let is_dynamic = self.field(ty, "vtableHolder").is_some();
                return Some(Field {
                    path,
                    start,
                    width,
                    is_signed: None,
                    is_member: false,
                    is_dynamic,
                });
            };
            if self.has_flag(member, "Artificial") {
                return None;
            }
            start += self.extent(member).start;
            width = self.size_in_bits(member);
            path.extend(self.field(member, "name").map(|name| format!(".{name}")));
            ty = self.base_type(member)?;
        }
        if self.tag(ty) == "enumeration_type" {
            ty = self.base_type(ty).unwrap_or(ty);
        }
        Some(Field {
            path,
            start,
            width,
            is_signed: self.is_signed(ty),
            is_member: true,
            is_dynamic: false,
        })
    }

    fn is_signed(&self, ty: usize) -> Option<bool> {
        match self.field(ty, "encoding")?.strip_prefix("DW_ATE_")? {
            "signed" | "signed_char" => Some(true),
            "unsigned" | "unsigned_char" | "boolean" | "UTF" => Some(false),
            _ => None,
        }
    }
}

/// The number and the text of the node that this line defines.
pub fn definition(line: &str) -> Option<(usize, &str)> {
    let (number, text) = line.strip_prefix('!')?.split_once(" = ")?;
    Some((number.parse().ok()?, text))
}
