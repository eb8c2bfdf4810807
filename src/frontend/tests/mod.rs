//! Tests of the lowered program. Input handling and error messages are tested through the CLI.

mod lowering;
mod optimised;
mod well_formed;

use std::process::Command;

use super::{LoadOptions, load};
use crate::program::*;

/// Compiles the sources, each given with its file name, and checks the program's invariants.
fn compile(flags: &str, sources: &[(&str, &str)]) -> Program {
    let folder = tempfile::tempdir().unwrap();
    let build = |&(name, source): &(&str, &str)| {
        std::fs::write(folder.path().join(name), source).unwrap();
        if name.ends_with(".ll") {
            return folder.path().join(name);
        }
        let status = Command::new(std::env::var("CLANG").unwrap_or("clang-22".into()))
            .current_dir(&folder)
            .args(flags.split_whitespace().chain(["-w", "-c", "-emit-llvm", name]))
            .status();
        assert!(status.expect("the tests need clang-22, or $CLANG").success());
        folder.path().join(name).with_extension("bc")
    };
    let inputs: Vec<_> = sources.iter().map(build).collect();
    let program = load(&inputs, &LoadOptions::default()).unwrap();
    well_formed::check(&program);
    program
}

fn function<'a>(program: &'a Program, name: &str) -> &'a Function {
    let is_named = |function: &&Function| {
        function.symbol == name
            || function.routine.is_some_and(|it| program.routines[it].name == name)
    };
    program.functions.iter().find(is_named).unwrap_or_else(|| panic!("no function {name}"))
}

fn name(variable: &Option<SourceVariable>) -> Option<&str> {
    variable.as_ref().map(|variable| variable.name.as_str())
}

fn local_names(function: &Function) -> Vec<&str> {
    function.locals.iter().filter_map(|local| name(&local.variable)).collect()
}

fn ops(function: &Function) -> impl Iterator<Item = &Op> {
    function.instructions.iter().map(|instruction| &instruction.op)
}
