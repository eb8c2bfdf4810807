//! Source expressions for memory, and the steps from one to the next.

use crate::debug_info::DebugInfo;

/// An address: some bits into an object that an expression denotes.
#[derive(Clone)]
pub struct Place {
    form: Form,
    /// The object's unqualified type.
    pub ty: usize,
    /// The type in which a member's name is looked up. A base or an anonymous member has no name
    /// of its own, so there it is the record around it.
    named_type: usize,
    pub bit: usize,
}

#[derive(Clone)]
enum Form {
    Object(String),
    /// What this pointer points to.
    Pointee(String),
    /// The first element of this array.
    First(String),
    /// Any object of the record with this name.
    Any(String),
}

impl Place {
    pub fn variable(name: &str, ty: usize) -> Self {
        Self::new(Form::Object(name.to_owned()), ty)
    }

    pub fn any(record_name: &str, ty: usize) -> Self {
        Self::new(Form::Any(record_name.to_owned()), ty)
    }

    fn new(form: Form, ty: usize) -> Self {
        Self { form, ty, named_type: ty, bit: 0 }
    }

    /// `None` where the language has no expression, as for a base.
    pub fn text(&self) -> Option<String> {
        match &self.form {
            _ if self.named_type != self.ty => None,
            Form::Object(text) => Some(text.clone()),
            Form::Pointee(pointer) => Some(format!("*{pointer}")),
            Form::First(array) => Some(format!("{array}[0]")),
            Form::Any(_) => None,
        }
    }

    /// The text, fit to stand before `.`, `->` or `[`.
    fn operand(&self) -> Option<String> {
        let text = self.text()?;
        Some(if text.starts_with('*') { format!("({text})") } else { text })
    }

    /// What a pointer or a reference leads to.
    pub fn dereferenced(&self, info: &DebugInfo) -> Option<Self> {
        let form = match info.tag(self.ty) {
            "pointer_type" => Form::Pointee(self.operand()?),
            "reference_type" | "rvalue_reference_type" => Form::Object(self.text()?),
            _ => return None,
        };
        Some(Self::new(form, info.base_type(self.ty)?))
    }

    /// The object that lies `index` objects further on. An index that has no text is written
    /// `i`, since any name stands for any element.
    pub fn indexed(&self, index: Option<&str>) -> Option<Self> {
        let text = match &self.form {
            _ if index == Some("0") => return Some(self.clone()),
            _ if self.named_type != self.ty => return None,
            Form::Pointee(array) | Form::First(array) => {
                format!("{array}[{}]", index.unwrap_or("i"))
            }
            Form::Object(_) | Form::Any(_) => return None,
        };
        Some(Self::new(Form::Object(text), self.ty))
    }

    /// The object and all parts of it that have the bit, each before its own parts.
    pub fn parts(&self, info: &DebugInfo) -> Vec<Self> {
        let (mut all, mut pending) = (Vec::new(), vec![self.clone()]);
        while let Some(place) = pending.pop() {
            if info.is_record(place.ty) {
                let members = info.members(place.ty).rev();
                pending.extend(members.filter_map(|member| place.member(info, member)));
            } else if info.tag(place.ty) == "array_type" {
                pending.extend(place.element(info));
            }
            all.push(place);
        }
        all
    }

    fn member(&self, info: &DebugInfo, member: usize) -> Option<Self> {
        let extent = Some(info.extent(member)).filter(|it| it.contains(&self.bit))?;
        let (ty, bit) = (info.base_type(member)?, self.bit - extent.start);
        let Some(name) = info.field(member, "name") else {
            return Some(Self { ty, bit, ..self.clone() });
        };
        if !is_identifier(name) || namesakes(info, self.named_type, name) != 1 {
            return None;
        }
        let text = match &self.form {
            Form::Object(text) if text.starts_with('*') => format!("({text}).{name}"),
            Form::Object(text) => format!("{text}.{name}"),
            Form::Pointee(pointer) => format!("{pointer}->{name}"),
            Form::First(array) => format!("{array}[0].{name}"),
            Form::Any(record) => format!("{record}::{name}"),
        };
        Some(Self { bit, ..Self::new(Form::Object(text), ty) })
    }

    fn element(&self, info: &DebugInfo) -> Option<Self> {
        let ty = info.base_type(self.ty).filter(|_| info.elements(self.ty).count() == 1)?;
        let size = info.size_in_bits(ty).filter(|&size| size > 0)?;
        let first = Self::new(Form::First(self.operand()?), ty);
        Some(Self { bit: self.bit % size, ..first.indexed(Some(&(self.bit / size).to_string()))? })
    }
}

/// How many members of a record, its bases and its anonymous members have this name.
fn namesakes(info: &DebugInfo, record: usize, name: &str) -> usize {
    let members =
        info.elements(record).filter(|&it| matches!(info.tag(it), "member" | "inheritance"));
    let count = |member| match info.field(member, "name") {
        Some(own) => usize::from(own == name),
        None => info.base_type(member).map_or(0, |inner| namesakes(info, inner, name)),
    };
    members.map(count).sum()
}

pub fn is_identifier(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
