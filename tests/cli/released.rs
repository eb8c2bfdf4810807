//! Files in the formats of a released version still open whole, and its JSON keeps its fields.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::inputs_database::write_database;
use crate::support::{Project, testdata};

fn project() -> Project {
    let (project, root) = (Project::new(), testdata("released/0.1.0"));
    for folder in ["", "json", "systems", "vendor"] {
        let paths = root.join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.is_file()) {
            let name = Path::new(folder).join(path.file_name().unwrap());
            project.write(name.to_str().unwrap(), fs::read(&path).unwrap());
        }
    }
    project.compile(&["-g", "app.c", "vendor/legacy.c"]);
    project
}

/// Whether `new` has all that `old` has. Fields may be added. Wording, the steps of a path and
/// assumptions may change too, so they need only have the same form.
fn keeps(old: &Value, new: &Value, is_free: bool) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().all(|(key, old)| {
            let is_free = is_free || ["message", "path", "assumptions"].contains(&key.as_str());
            new.get(key).is_some_and(|new| keeps(old, new, is_free))
        }),
        (Value::Array(old), Value::Array(new)) => {
            (is_free || old.len() == new.len())
                && old.iter().all(|old| new.iter().any(|new| keeps(old, new, is_free)))
        }
        _ if is_free => std::mem::discriminant(old) == std::mem::discriminant(new),
        _ => old == new,
    }
}

#[test]
fn the_configuration_with_its_models_and_baseline_still_holds() {
    let project = project();
    let summary = json!({"excluded": 1, "suppressed": 0, "in_baseline": 4, "fixed": 0, "expectations_met": 8});
    let report = project.run("check --format json").exits(0).json();
    assert!(keeps(&summary, &report["summary"], false), "{report}");

    let accepted = || serde_json::from_str::<Value>(&project.read("baseline.json")).unwrap();
    let before = accepted();
    project.run("check --update-baseline").exits(0).complains("0 added, 0 removed");
    assert!(keeps(&before, &accepted(), false), "{}", accepted());
}

#[test]
fn the_configuration_still_chooses_a_program() {
    let project = project();
    write_database(
        &project,
        &[
            ("app.c", "cc -o CMakeFiles/app.dir/app.c.o -c app.c"),
            ("vendor/legacy.c", "cc -o CMakeFiles/core.dir/legacy.c.o -c vendor/legacy.c"),
        ],
    );
    project.write("compile_commands.json", project.read("build/compile_commands.json"));
    project.run("stacks --config program.toml --at legacy").exits(0);
    project.run("stacks --config program.toml --at serve").exits(2);
}

#[test]
fn programs_and_hand_written_systems_give_the_json_that_they_gave() {
    let project = project();
    let commands = project.read("commands.txt");
    assert_eq!(commands.lines().count(), project.path("json").read_dir().unwrap().count());
    for (name, command) in commands.lines().map(|line| line.split_once(": ").unwrap()) {
        let old = serde_json::from_str(&project.read(&format!("json/{name}"))).unwrap();
        let new = project.run(&format!("{command} --format json")).json();
        assert!(keeps(&old, &new, false), "{command}\nwas {old}\nis  {new}");
    }
}
