//! The imports between the files of `src` form no circle, and keep to the layers of
//! docs/architecture.md. A re-exported name counts as an import of the file that defines it.

use std::collections::{BTreeMap, BTreeSet};
use std::{fs, iter::repeat, path::Path};

/// For each module, such as `query::why`: each path that it names, and whether its own code uses it.
type Modules = BTreeMap<String, Vec<(String, bool)>>;

#[test]
fn imports_run_one_way() {
    let mut modules = Modules::new();
    read(Path::new("src"), &mut modules);
    let imports = |module: &String| -> BTreeSet<String> {
        let used = modules[module].iter().filter(|(_, is_used)| *is_used);
        used.map(|(path, _)| definer(&modules, module, path)).filter(|it| it != module).collect()
    };
    let page = fs::read_to_string("docs/architecture.md").unwrap();
    let rows = page.lines().skip_while(|it| !it.starts_with("| Part of `src/`"));
    let layers: Vec<_> = rows.map_while(|row| row.split('|').nth(1)).collect();
    let layer = |module: &str| {
        let part = module.split("::").next().unwrap();
        let has_it = |cell: &&str| cell.replace(".rs", "").contains(&format!("`{part}`"));
        layers.iter().position(has_it).unwrap_or(usize::MAX)
    };
    let mut edges: Vec<_> = modules.keys().flat_map(|it| repeat(it).zip(imports(it))).collect();
    assert!(edges.len() > modules.len(), "the imports were not found");
    let upward: Vec<_> = edges.iter().filter(|(from, to)| layer(to) > layer(from)).collect();
    assert!(upward.is_empty(), "these imports run against the layers: {upward:?}");
    // An import can be on a circle only if another leads to it and another goes on from it.
    for _ in 0..modules.len() {
        let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        edges.retain(|(from, to)| imported.contains(*from) && importers.contains(to));
    }
    assert!(edges.is_empty(), "these imports form circles: {edges:?}");
}

fn read(folder: &Path, modules: &mut Modules) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.to_str().unwrap()["src/".len()..].replace("/mod.rs", ".rs");
        if path.is_dir() {
            read(&path, modules);
        } else if let Some(name) = name.strip_suffix(".rs")
            && !name.split('/').any(|it| ["lib", "main", "tests"].contains(&it))
        {
            modules.insert(name.replace('/', "::"), paths(&fs::read_to_string(&path).unwrap()));
        }
    }
}

fn paths(text: &str) -> Vec<(String, bool)> {
    let lines = text.lines().take_while(|it| *it != "mod tests {").map(str::trim);
    let text: String = lines.filter(|it| !it.starts_with("//")).flat_map(|it| [it, "\n"]).collect();
    let text = text.replace("pub(in crate::", "pub(");
    let is_use = |it: &&str| it.split_whitespace().take(3).any(|word| word == "use");
    let (uses, code): (Vec<_>, Vec<_>) = text.split(";\n").partition(is_use);
    let is_gap = |c: char| !c.is_alphanumeric() && !"_:".contains(c);
    let words: BTreeSet<&str> = code.iter().flat_map(|it| it.split(is_gap)).collect();
    let inline = words.iter().filter(|it| it.contains("::"));
    let mut paths: Vec<_> = inline.map(|it| (it.to_string(), true)).collect();
    for (visibility, tree) in uses.iter().filter_map(|it| it.split_once("use ")) {
        let mut prefixes = vec![String::new()];
        for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
            let name = piece[..piece.len() - 1].split_whitespace().next().unwrap_or("");
            let path = format!("{}{name}", prefixes[prefixes.len() - 1]);
            if piece.ends_with('{') {
                prefixes.push(path);
            } else if !name.is_empty() {
                let names_it = |word: &&str| word.split(':').next() == name.rsplit(':').next();
                paths.push((path, !visibility.contains("pub") || words.iter().any(names_it)));
            }
            prefixes.truncate(prefixes.len() - usize::from(piece.ends_with('}')));
        }
    }
    paths
}

/// The module that defines what `from` calls `path`, or `from` itself for what is not the crate's.
fn definer(modules: &Modules, from: &str, path: &str) -> String {
    let mut at = from.to_owned();
    for name in path.split("::").filter(|name| *name != "self") {
        let child = format!("{at}::{name}").trim_start_matches(':').to_owned();
        at = match name {
            "crate" => String::new(),
            "super" => at.rsplit_once("::").map_or("", |(parent, _)| parent).to_owned(),
            _ if modules.contains_key(&child) => child,
            _ if at == from => break,
            _ => {
                let is_it = |it: &&(String, bool)| it.0.ends_with(&format!("::{name}"));
                let import = modules.get(&at).and_then(|paths| paths.iter().rfind(is_it));
                return import.map_or(at.clone(), |(path, _)| definer(modules, &at, path));
            }
        };
    }
    at
}
