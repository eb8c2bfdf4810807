//! Groups the stores that come from one piece of source: the copies of an inline function, a
//! template or a macro, and the pieces of one initialiser. A group is reported only if all of its
//! stores are dead.

use std::rc::Rc;

use super::store::Store;
use crate::memory::Base;
use crate::program::{FileId, GlobalId, InstructionId, Location, Op, Point, Program};
use crate::text::{SourceFile, Sources};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cause<'p> {
    /// A source location, and the variable that is stored to there.
    Expression {
        file: FileId,
        line: u32,
        column: u32,
        subject: Subject<'p>,
    },
    /// One store of a macro's body, identified by how many stores precede it in an expansion.
    Macro {
        name: String,
        earlier: usize,
    },
    Instruction(Point),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Subject<'p> {
    Local(&'p str),
    Global(GlobalId),
    Pointee,
}

/// Recognises a macro's use in the source's text, since debug information gives only its location.
pub(super) struct Macros<'s> {
    sources: &'s Sources,
    last_file: Option<(FileId, Rc<SourceFile>)>,
}

impl<'p> Cause<'p> {
    pub(super) fn expression(store: &Store<'_>, program: &'p Program) -> Self {
        let Some(location) = store.code.location(store.instruction()) else {
            return Self::Instruction(store.point());
        };
        let subject = match store.base() {
            // Inlined copies of `*p = 1` write different objects, but must form one group.
            _ if location.inlined_at.is_some() => Subject::Pointee,
            Some(Base::Local(local)) => {
                let declared = &program.functions[store.code.id].locals[local].variable;
                Subject::Local(declared.as_ref().map_or("", |it| &it.name))
            }
            Some(Base::Global(global)) => Subject::Global(global),
            _ => Subject::Pointee,
        };
        let Location { file, line, column, .. } = *location;
        Self::Expression { file, line, column, subject }
    }
}

impl<'s> Macros<'s> {
    pub(super) fn new(sources: &'s Sources) -> Self {
        Self { sources, last_file: None }
    }

    /// The macro that the store was expanded from. `None` also if the source file is missing.
    pub(super) fn cause(&mut self, store: &Store<'_>) -> Option<Cause<'static>> {
        let (code, instruction) = (store.code, store.instruction());
        let location = code.location(instruction)?;
        if self.last_file.as_ref().is_none_or(|(last, _)| *last != location.file) {
            let file = &code.program.files[location.file];
            self.last_file =
                Some((location.file, self.sources.file(&file.path, &file.full_path())));
        }
        let (_, source) = self.last_file.as_ref()?;
        let before = source.before_column(location.line, location.column)?;
        let rest = &source.line(location.line)?[before.len()..];
        let name = rest.split(|c: char| !c.is_alphanumeric() && c != '_').next()?;
        if name.is_empty() || is_declared_as(store, name) || !can_be_macro(store, name) {
            return None;
        }
        let earlier = (0..store.id.index()).rev().map(InstructionId::new);
        let earlier = earlier.take_while(|&id| {
            let other = &code.function.instructions[id];
            other.location.is_none() || code.stand_together(other, instruction)
        });
        let earlier = earlier
            .filter(|&id| {
                Store::new(code, id).is_some_and(|it| it.instruction().location.is_some())
            })
            .count();
        Some(Cause::Macro { name: name.to_owned(), earlier })
    }
}

/// An initialiser's debug location is the declared name, which must not be taken for a macro.
fn is_declared_as(store: &Store<'_>, name: &str) -> bool {
    match store.base() {
        Some(Base::Local(local)) => {
            store.code.function.locals[local].variable.as_ref().is_some_and(|it| it.name == name)
        }
        _ => store.code.is_constructor(),
    }
}

/// A plain assignment's debug location is its operator, so a name found there must be a macro. A
/// struct copy's location may be any identifier, so there only an all-capitals name counts.
fn can_be_macro(store: &Store<'_>, name: &str) -> bool {
    let is_plain_assignment = match store.instruction().op {
        Op::Store { value, .. } => !matches!(
            store.code.definition(value).map(|source| &source.op),
            Some(Op::Call(_) | Op::Extract { .. })
        ),
        _ => false,
    };
    is_plain_assignment || name.len() > 1 && !name.contains(char::is_lowercase)
}
