//! `compile_commands.json` as an input.

use serde_json::json;

use crate::inputs::{answers, sources};
use crate::support::{Project, Run};

/// Each entry is a source and its command.
pub fn write_database(project: &Project, entries: &[(&str, &str)]) {
    let entry =
        |&(file, command)| json!({"directory": project.path(""), "file": file, "command": command});
    let entries: Vec<_> = entries.iter().map(|it: &(&str, &str)| entry(it)).collect();
    project.write("build/compile_commands.json", json!(entries).to_string());
}

fn listing(project: &Project) -> Vec<std::path::PathBuf> {
    let folders = ["", "build"].map(|folder| project.path(folder).read_dir().unwrap());
    let mut paths: Vec<_> =
        folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

#[test]
fn entries_for_gcc_are_compiled_without_a_shell_and_without_a_trace() {
    let project = sources();
    project.write("my headers/check.h", "#if WANTED != 2\n#error\n#endif\n");
    project.write("build/flags", "-DWANTED=2 -include check.h");
    write_database(
        &project,
        &[
            (
                "main.c",
                "gcc -O2 -Werror -fconserve-stack -mindirect-branch=thunk -MD -MF main.d -o main.o -c main.c; touch shell",
            ),
            (
                "library.c",
                "ccache cc -I 'my headers' @build/flags '-DRUN=$(touch shell)' -save-temps -c library.c",
            ),
            ("library.c", "cc -fPIC -c library.c -o shared.o"),
            ("start.S", "cc -c start.S"),
        ],
    );
    let before = listing(&project);
    answers(&project, "build/compile_commands.json");
    answers(&project, "build");
    assert_eq!(listing(&project), before);
}

#[test]
fn one_of_several_programs_is_chosen_by_target_or_source() {
    let project = sources();
    project.write("tool.c", "int get(void); int main(void) { return get(); }");
    project.write("mock.c", "int get(void) { return 0; }");
    write_database(
        &project,
        &[
            ("tool.c", "cc -o CMakeFiles/tool.dir/tool.c.o -c tool.c"),
            ("mock.c", "cc -o CMakeFiles/tool.dir/mock.c.o -c mock.c"),
            ("main.c", "cc -o CMakeFiles/app.dir/main.c.o -c main.c"),
            ("library.c", "cc -o CMakeFiles/core.dir/library.c.o -c library.c"),
        ],
    );
    project.run("liveness build").exits(2).complains("`--program NAME`: tool, app");
    project.run("liveness build --program ap").exits(2).complains("choose one of tool, app");
    answers(&project, "build --program app");
    answers(&project, "build --program main.c");
    project.run("stacks build --program tool --at mock.c:1").exits(0).prints("get");
}

#[test]
fn failures_name_the_entry_and_the_cause() {
    let project = sources();
    project.write("broken.c", "#include \"generated.h\"\n");
    write_database(&project, &[("main.c", "cc -c main.c"), ("broken.c", "cc -c broken.c")]);
    project
        .run("liveness build")
        .exits(2)
        .complains("broken.c; build the project first")
        .complains("'generated.h' file not found");
    Run::of(project.command("liveness build").env("PATH", "").env_remove("PDSAN_CLANG"), b"")
        .exits(2)
        .complains("install clang-22");
    for (content, complaint) in [
        ("[]", "no entry for a C or C++ file"),
        (r#"[{"directory": "."}]"#, "missing field `file` at line 1"),
        (r#"[{"directory": ".", "file": "a.c"}]"#, "the entry for a.c has neither"),
    ] {
        project.write("bad.json", content);
        project
            .run("liveness bad.json")
            .exits(2)
            .complains("bad.json: invalid")
            .complains(complaint);
    }
}

#[test]
fn a_target_may_be_a_library_and_only_its_own_entries_must_compile() {
    let project = sources();
    project.write("broken.c", "#include \"generated.h\"\n");
    write_database(
        &project,
        &[
            ("broken.c", "cc -o CMakeFiles/tool.dir/broken.c.o -c broken.c"),
            ("main.c", "cc -o CMakeFiles/app.dir/main.c.o -c main.c"),
            ("library.c", "cc -o CMakeFiles/core.dir/library.c.o -c library.c"),
        ],
    );
    for program in ["app", "main.c"] {
        project
            .run(&format!("stacks build --program {program} --stack main,get"))
            .exits(0)
            .complains("broken.c, which is not in the chosen target");
    }
    project.run("stacks build --program core --stack get").exits(0);
    project.run("stacks build --program core --at main").exits(2).complains("no function is named");
    project.run("check build --program tool").exits(2).complains("cannot compile");
}

#[test]
fn a_folder_above_the_build_names_the_database() {
    let project = Project::new();
    write_database(&project, &[("main.c", "cc -c main.c")]);
    project.run("check .").exits(2).complains("give ./build/compile_commands.json");
}
