//! Lowers the files, functions and variables that debug information describes.

use rustc_hash::FxHashSet;

use super::Lowerer;
use super::debug_expression::{Expression, Form};
use crate::frontend::demangle;
use crate::frontend::llvm::{self, Metadata, MetadataKind, Value};
use crate::program::{DebugInfo, File, FileId, Routine, RoutineId, SourceVariable};

// Operand indices in LLVM 22's debug metadata nodes.
const SCOPE_PARENT: u32 = 1;
const SCOPE_NAME: u32 = 2;
const SUBPROGRAM_SYMBOL: u32 = 3;
const SUBPROGRAM_UNIT: u32 = 5;
const VARIABLE_NAME: u32 = 1;
const VARIABLE_TYPE: u32 = 3;
const GLOBAL_MEMBER_DECLARATION: u32 = 6;
const ATTACHMENT_VARIABLE: u32 = 0;
const ATTACHMENT_EXPRESSION: u32 = 1;

/// Bounds the walk outwards through scopes, which may form a cycle in a damaged file.
const MAX_QUALIFIERS: usize = 256;

impl Lowerer<'_> {
    pub(super) fn file(&mut self, node: Option<Metadata>) -> Option<FileId> {
        let node =
            node.filter(|node| matches!(node.kind(), MetadataKind::LLVMDIFileMetadataKind))?;
        Some(*self.cache.files.entry(node).or_insert_with(|| {
            let key = (node.file_name().into_owned(), node.file_directory().into_owned());
            *self.out.files.entry(key).or_insert_with_key(|(path, directory)| {
                self.out
                    .program
                    .files
                    .push(File { path: path.clone(), directory: directory.clone() })
            })
        }))
    }

    /// The source function that is, or contains, this debug scope.
    pub(super) fn routine_around(&mut self, scope: Metadata) -> Option<RoutineId> {
        if let Some(&known) = self.cache.routines.get(&scope) {
            return known;
        }
        let mut passed = FxHashSet::default();
        let mut next = Some(scope);
        let mut routine = None;
        while let Some(scope) = next.take().filter(|&scope| passed.insert(scope)) {
            match (self.cache.routines.get(&scope), scope.kind()) {
                (Some(&known), _) => routine = known,
                (_, MetadataKind::LLVMDISubprogramMetadataKind) => {
                    routine = Some(self.described_routine(scope));
                }
                (
                    _,
                    MetadataKind::LLVMDILexicalBlockMetadataKind
                    | MetadataKind::LLVMDILexicalBlockFileMetadataKind,
                ) => next = self.module.child(scope, SCOPE_PARENT),
                _ => {}
            }
        }
        self.cache.routines.extend(passed.into_iter().map(|scope| (scope, routine)));
        routine
    }

    /// The scope's lexical block or function, skipping any `DILexicalBlockFile` wrappers.
    pub(super) fn innermost_block(&self, scope: Metadata) -> Metadata {
        let is_part =
            |it: &Metadata| matches!(it.kind(), MetadataKind::LLVMDILexicalBlockFileMetadataKind);
        std::iter::successors(Some(scope), |&it| self.module.child(it, SCOPE_PARENT))
            .take(MAX_QUALIFIERS)
            .find(|it| !is_part(it))
            .unwrap_or(scope)
    }

    /// The block or function around a lexical block. `None` for a function.
    pub(super) fn enclosing_block(&self, block: Metadata) -> Option<Metadata> {
        let is_block = matches!(block.kind(), MetadataKind::LLVMDILexicalBlockMetadataKind);
        let parent = is_block.then(|| self.module.child(block, SCOPE_PARENT))??;
        Some(self.innermost_block(parent))
    }

    pub(super) fn routine_of(&mut self, function: Value, symbol: &str) -> RoutineId {
        function.subprogram().and_then(|node| self.routine_around(node)).unwrap_or_else(|| {
            self.out.program.routines.push(Routine {
                symbol: symbol.to_owned(),
                name: demangle::without_suffix(symbol).to_owned(),
                file: None,
                line: 0,
                is_artificial: false,
            })
        })
    }

    /// How much debug information the function has, and whether its compile unit was optimised.
    pub(super) fn debug_info_of(&mut self, function: Value) -> (DebugInfo, bool) {
        let module = self.module;
        match function.subprogram().and_then(|node| module.child(node, SUBPROGRAM_UNIT)) {
            None => (DebugInfo::Missing, false),
            Some(unit) => *self.cache.units.entry(unit).or_insert_with(|| {
                let text = module.print(unit);
                let is_full = text.contains("emissionKind: FullDebug");
                let level = if is_full { DebugInfo::Full } else { DebugInfo::LinesOnly };
                (level, text.contains("isOptimized: true"))
            }),
        }
    }

    /// Lowers a `DIVariable`. `None` if it has no name, as for a string literal.
    pub(super) fn described_variable(
        &mut self,
        node: Metadata,
        is_whole: bool,
    ) -> Option<SourceVariable> {
        let name = self.module.child_text(node, VARIABLE_NAME).into_owned();
        if name.is_empty() {
            return None;
        }
        let ty = self.module.child(node, VARIABLE_TYPE).filter(|_| is_whole);
        let line = node.variable_line();
        Some(SourceVariable {
            name,
            ty: ty.and_then(|ty| self.described_type(ty)),
            routine: node.variable_scope().and_then(|scope| self.routine_around(scope)),
            file: self.file(node.variable_file()),
            line,
            // `DIFlagArtificial` is slow to read, but clang gives line 0 only to such variables.
            is_artificial: line == 0,
        })
    }

    pub(super) fn described_global(&mut self, attachment: Metadata) -> Option<SourceVariable> {
        let module = self.module;
        let node = module.child(attachment, ATTACHMENT_VARIABLE)?;
        let is_whole = module.child(attachment, ATTACHMENT_EXPRESSION).is_none_or(|expression| {
            matches!(self.expression(expression), Expression { form: Form::Direct, piece: None })
        });
        let mut variable = self.described_variable(node, is_whole)?;
        if variable.routine.is_none() {
            let member = module.child(node, GLOBAL_MEMBER_DECLARATION);
            let class = member.and_then(|member| module.child(member, SCOPE_PARENT));
            variable.name = self.qualify(variable.name, class.or(node.variable_scope()));
        }
        Some(variable)
    }

    pub(super) fn undescribed_variable(
        &mut self,
        name: String,
        ty: Option<llvm::Type>,
        routine: Option<RoutineId>,
    ) -> SourceVariable {
        let ty = ty.map(|ty| self.machine_type(ty));
        SourceVariable { name, ty, routine, file: None, line: 0, is_artificial: false }
    }

    pub(super) fn expression(&mut self, node: Metadata) -> Expression {
        let module = self.module;
        *self
            .cache
            .expressions
            .entry(node)
            .or_insert_with(|| Expression::parse(&module.print(node)))
    }

    fn described_routine(&mut self, node: Metadata) -> RoutineId {
        let module = self.module;
        let name = module.child_text(node, SCOPE_NAME);
        let mangled = module.child_text(node, SUBPROGRAM_SYMBOL);
        // Reading `DIFlagArtificial` needs a slow print of the node, so first filter by name.
        let may_be_artificial = name.is_empty()
            || ["_", ".", "~", "operator"].iter().any(|prefix| name.starts_with(prefix))
            || ["C1", "C2", "CI", "??"].iter().any(|constructor| mangled.contains(constructor));
        let symbol = if mangled.is_empty() { &name } else { &mangled }.to_string();
        // A fallback name, for symbols that cannot be demangled, such as MSVC's.
        let name = match &*name {
            "" => symbol.clone(),
            name if mangled.is_empty() => name.to_owned(),
            name => self.qualify(name.to_owned(), module.child(node, SCOPE_PARENT)),
        };
        let routine = Routine {
            symbol,
            name,
            file: self.file(node.scope_file()),
            line: node.subprogram_line(),
            is_artificial: may_be_artificial && module.print(node).contains("DIFlagArtificial"),
        };
        self.out.program.routines.push(routine)
    }

    /// Puts the names of the enclosing namespaces and classes before `name`.
    pub(super) fn qualify(&self, name: String, scope: Option<Metadata>) -> String {
        use MetadataKind::{LLVMDICompositeTypeMetadataKind, LLVMDINamespaceMetadataKind};
        std::iter::successors(scope, |&scope| self.module.child(scope, SCOPE_PARENT))
            .take(MAX_QUALIFIERS)
            .take_while(|scope| {
                matches!(
                    scope.kind(),
                    LLVMDINamespaceMetadataKind | LLVMDICompositeTypeMetadataKind
                )
            })
            .map(|scope| self.module.child_text(scope, SCOPE_NAME))
            .filter(|qualifier| !qualifier.is_empty())
            .fold(name, |name, qualifier| format!("{qualifier}::{name}"))
    }
}
