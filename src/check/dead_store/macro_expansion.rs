//! Expands the project's macros in a line of source, well enough to see an attribute or a cast.
//!
//! Bitcode has no macros, so the definitions are read from the source file and its includes. `#if`
//! is not evaluated: if a file defines a macro several times, the longest definition is taken, as
//! the others are mostly empty.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::graph::reachable;
use crate::program::{FileId, Program};
use crate::query::is_system_path;
use crate::text::Sources;

const MAX_NESTING: usize = 4;
/// Expansion stops before a line grows beyond this many bytes.
const MAX_LENGTH: usize = 1 << 14;

pub(super) struct Definitions<'s> {
    sources: &'s Sources,
    headers: FxHashMap<PathBuf, Rc<Header>>,
    /// For each file, the parsed file and all the headers that it transitively includes.
    closures: FxHashMap<FileId, Vec<Rc<Header>>>,
    /// Where headers are looked for. Bitcode does not record the compiler's include paths.
    folders: Option<Vec<PathBuf>>,
}

#[derive(Default)]
struct Header {
    macros: FxHashMap<String, Macro>,
    includes: Vec<PathBuf>,
}

struct Macro {
    /// `None` for an object-like macro.
    parameters: Option<Vec<String>>,
    body: String,
}

impl<'s> Definitions<'s> {
    pub(super) fn new(sources: &'s Sources) -> Self {
        Self {
            sources,
            headers: FxHashMap::default(),
            closures: FxHashMap::default(),
            folders: None,
        }
    }

    pub(super) fn expand(&mut self, program: &Program, file: FileId, line: &str) -> String {
        if !self.closures.contains_key(&file) {
            let closure = self.closure(program, file);
            self.closures.insert(file, closure);
        }
        let find =
            |name: &str| self.closures[&file].iter().find_map(|header| header.macros.get(name));
        let mut text = line.to_owned();
        for _ in 0..MAX_NESTING {
            let expanded = expand_once(&text, find);
            if expanded == text || expanded.len() > MAX_LENGTH {
                break;
            }
            text = expanded;
        }
        text
    }

    fn closure(&mut self, program: &Program, file: FileId) -> Vec<Rc<Header>> {
        let file = &program.files[file];
        let start = self.sources.file(&file.path, &file.full_path()).path.clone();
        let paths = reachable([start], |path| {
            if !self.headers.contains_key(&path) {
                let header = Rc::new(self.read(program, &path));
                self.headers.insert(path.clone(), header);
            }
            self.headers[&path].includes.clone()
        });
        Vec::from_iter(paths).iter().map(|path| Rc::clone(&self.headers[path])).collect()
    }

    fn read(&mut self, program: &Program, path: &Path) -> Header {
        let (name, mut header) = (path.to_string_lossy(), Header::default());
        let source = self.sources.file(&name, &name);
        let mut lines = (1..).map_while(|number| source.line(number));
        while let Some(line) = lines.next() {
            let Some(directive) = line.trim_start().strip_prefix('#').map(str::trim_start) else {
                continue;
            };
            if let Some(rest) = directive.strip_prefix("include") {
                let wanted = rest.split(['"', '<', '>']).nth(1).unwrap_or_default();
                let folders = self.folders.get_or_insert_with(|| folders(program, self.sources));
                let folders = path.parent().into_iter().chain(folders.iter().map(PathBuf::as_path));
                let found = folders.map(|folder| folder.join(wanted)).find(|it| it.is_file());
                header.includes.extend(found.and_then(|it| it.canonicalize().ok()));
            } else if let Some(rest) = directive.strip_prefix("define") {
                let mut text = rest.trim().to_owned();
                while text.ends_with('\\') {
                    text.pop();
                    text += lines.next().unwrap_or_default().trim_end();
                }
                let (name, new) = parse(&text);
                if header.macros.get(name).is_none_or(|old| old.body.len() < new.body.len()) {
                    header.macros.insert(name.to_owned(), new);
                }
            }
        }
        header
    }
}

/// The folders of the project's files, and their parents.
fn folders(program: &Program, sources: &Sources) -> Vec<PathBuf> {
    let own = program.files.iter().filter(|file| !is_system_path(&file.full_path()));
    let mut folders = Vec::new();
    for file in own.map(|file| sources.file(&file.path, &file.full_path())) {
        folders.extend(file.path.ancestors().skip(1).take(2).map(Path::to_owned));
    }
    folders.sort_unstable();
    folders.dedup();
    folders
}

fn parse(definition: &str) -> (&str, Macro) {
    let (name, rest) = split_word(definition);
    let (parameters, body) = match rest.strip_prefix('(').and_then(|it| it.split_once(')')) {
        Some((list, body)) => (
            Some(list.split(',').map(|it| it.trim().replace("...", "__VA_ARGS__")).collect()),
            body,
        ),
        None => (None, rest),
    };
    let body = body.split("//").next().and_then(|it| it.split("/*").next()).unwrap_or_default();
    (name, Macro { parameters, body: body.to_owned() })
}

fn expand_once<'m>(text: &str, find: impl Fn(&str) -> Option<&'m Macro>) -> String {
    replace_words(text, |word, rest| {
        // An empty macro with `UNUSED` in its name is kept, since its name tells what it is for.
        let definition =
            find(word).filter(|it| !word.contains("UNUSED") || !it.body.trim().is_empty())?;
        let Some(parameters) = &definition.parameters else { return Some(definition.body.clone()) };
        let (arguments, after) = split_arguments(rest)?;
        *rest = after;
        let argument = |word: &str, _: &mut &str| {
            Some((*arguments.get(parameters.iter().position(|it| it == word)?)?).to_owned())
        };
        Some(replace_words(&definition.body, argument))
    })
}

/// Rewrites each word by `replace`, which also gets the following text and may consume part of it.
fn replace_words<'t>(
    mut text: &'t str,
    mut replace: impl FnMut(&'t str, &mut &'t str) -> Option<String>,
) -> String {
    let mut result = String::new();
    while let Some(start) = text.find(is_in_word) {
        result += &text[..start];
        let (word, mut rest) = split_word(&text[start..]);
        result += replace(word, &mut rest).as_deref().unwrap_or(word);
        text = rest;
    }
    result + text
}

/// Splits `(a, b) rest` into the arguments `a` and `b` and the remaining text.
fn split_arguments(text: &str) -> Option<(Vec<&str>, &str)> {
    let inner = text.trim_start().strip_prefix('(')?;
    let (mut arguments, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, character) in inner.char_indices() {
        match character {
            '(' => depth += 1,
            ')' if depth > 0 => depth -= 1,
            ',' | ')' if depth == 0 => {
                arguments.push(inner[start..at].trim());
                start = at + 1;
                if character == ')' {
                    return Some((arguments, &inner[start..]));
                }
            }
            _ => {}
        }
    }
    None
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|it| !is_in_word(it)).unwrap_or(text.len()))
}

pub(super) fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it| !is_in_word(it)).filter(|word| !word.is_empty())
}
