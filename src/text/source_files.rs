//! The analysed program's source files, which may have moved since they were compiled, or be gone.

use std::cell::{OnceCell, RefCell};
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::decode::{MAX_TEXT_BYTES, decode};
use super::path_components;

pub(crate) struct Sources {
    root: PathBuf,
    working_folder: PathBuf,
    files: RefCell<FxHashMap<String, Rc<SourceFile>>>,
}

pub(crate) struct SourceFile {
    /// The file's path on this machine, or its compile-time path if it was not found.
    pub path: PathBuf,
    /// The path relative to the repository root, if the file is under it, with `/` separators.
    pub repository_path: String,
    /// The path relative to the working folder, if the file is under it.
    pub shown_path: String,
    content: OnceCell<Content>,
}

#[derive(Default)]
struct Content {
    lines: Vec<String>,
    is_utf8: bool,
}

impl Sources {
    /// `root` and `working_folder` must be canonical paths.
    pub(crate) fn new(root: PathBuf, working_folder: PathBuf) -> Self {
        Self { root, working_folder, files: RefCell::default() }
    }

    /// Looks up a file by the path that was `given` to the compiler, and its full path at the time.
    pub(crate) fn file(&self, given: &str, full_path: &str) -> Rc<SourceFile> {
        let mut files = self.files.borrow_mut();
        if let Some(file) = files.get(full_path) {
            return Rc::clone(file);
        }
        let found = self.find(full_path);
        let is_found = found.is_some();
        let path = found.unwrap_or_else(|| PathBuf::from(full_path));
        let from = |folder: &Path| match path.strip_prefix(folder) {
            Ok(relative) => path_components(&relative.to_string_lossy()).join("/"),
            Err(_) if is_found => path.to_string_lossy().into_owned(),
            Err(_) => given.replace('\\', "/"),
        };
        let (repository_path, shown_path) = (from(&self.root), from(&self.working_folder));
        let file = SourceFile { path, repository_path, shown_path, content: OnceCell::new() };
        Rc::clone(files.entry(full_path.to_owned()).or_insert(Rc::new(file)))
    }

    pub(crate) fn in_repository(&self, path: &str) -> Rc<SourceFile> {
        self.file(path, &self.root.join(path).to_string_lossy())
    }

    /// Finds a file that may have moved, by its longest path suffix that exists in this checkout.
    fn find(&self, full_path: &str) -> Option<PathBuf> {
        let names = path_components(full_path);
        let ends = (0..names.len()).map(|skipped| names[skipped..].join("/"));
        let moved = ends.flat_map(|end| [self.root.join(&end), self.working_folder.join(end)]);
        let mut candidates = std::iter::once(PathBuf::from(full_path)).chain(moved);
        candidates.find(|path| path.is_file())?.canonicalize().ok()
    }
}

impl SourceFile {
    /// The path from the working folder, or the name alone if the file lies elsewhere.
    pub(crate) fn brief_path(&self) -> &str {
        let path = &*self.shown_path;
        let name = path_components(path).pop().filter(|_| path.starts_with(['/', '.']));
        name.unwrap_or(path)
    }

    /// The text of the line with this 1-based number.
    pub(crate) fn line(&self, number: u32) -> Option<&str> {
        self.content().lines.get((number as usize).checked_sub(1)?).map(String::as_str)
    }

    /// The text of line `number` before `column`, which is 1-based and counted in bytes.
    pub(crate) fn before_column(&self, number: u32, column: u32) -> Option<&str> {
        let (line, skipped) = (self.line(number)?, (column as usize).checked_sub(1)?);
        if self.content().is_utf8 {
            line.get(..skipped)
        } else {
            line.char_indices().nth(skipped).map(|(at, _)| &line[..at])
        }
    }

    fn content(&self) -> &Content {
        self.content.get_or_init(|| {
            let is_readable = fs::metadata(&self.path)
                .is_ok_and(|metadata| metadata.is_file() && metadata.len() <= MAX_TEXT_BYTES);
            let bytes =
                is_readable.then(|| fs::read(&self.path).ok()).flatten().unwrap_or_default();
            let lines = decode(&bytes).lines().map(str::to_owned).collect();
            Content { lines, is_utf8: std::str::from_utf8(&bytes).is_ok() }
        })
    }
}
