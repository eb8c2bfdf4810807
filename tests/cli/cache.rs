//! The cache of compiled units changes the time that a run takes, and nothing else.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::inputs_database::write_database;
use crate::support::{Project, Run};

const QUESTION: &str = "constants build --at main.c:4 --format json";
const BOTH: [&str; 2] = ["main.c", "other.c"];
const NONE: [&str; 0] = [];

/// `level` ends with the value of `LEVEL`, which only `main.c` uses.
fn project() -> Project {
    let project = Project::new();
    project.write("late/level.h", "#define LEVEL 1");
    project.write(
        "main.c",
        "#include \"level.h\"\nint level, other(void);\nint main(void) { level = LEVEL;\nreturn other(); }",
    );
    project.write("other.c", "#include <stddef.h>\nint other(void) { return 0; }");
    with_options(&project, "");
    project
}

fn with_options(project: &Project, options: &str) {
    let main = format!("cc -Iearly -Ilate {options} -c main.c");
    write_database(project, &[("main.c", &main), ("other.c", "cc -c other.c")]);
}

/// The value of `level`, and the sources that had to be compiled for it.
#[track_caller]
fn outcome(run: Run) -> (i64, Vec<&'static str>) {
    let run = run.exits(0);
    let is_compiled = |name: &&str| run.stderr.contains(&format!("/{name} with ["));
    let value = run.json()["results"][0]["facts"][0]["value"].as_i64().unwrap();
    (value, BOTH.into_iter().filter(is_compiled).collect())
}

#[track_caller]
fn ask(project: &Project, options: &str) -> (i64, Vec<&'static str>) {
    outcome(project.run(&format!("{QUESTION} -vv {options}")))
}

fn files_in(folder: PathBuf) -> Vec<PathBuf> {
    folder.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()).collect()
}

fn entries(project: &Project) -> Vec<PathBuf> {
    files_in(project.caches.path().join("pdsan"))
}

fn write_script(project: &Project, name: &str, text: &str) {
    project.write(name, format!("#!/bin/sh\n{text}\n"));
    fs::set_permissions(project.path(name), fs::Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn only_the_units_that_a_change_touches_are_compiled_again() {
    let project = project();
    let uncached = project.run(&format!("{QUESTION} --no-cache")).stdout;
    assert!(entries(&project).is_empty());
    assert_eq!(ask(&project, ""), (1, BOTH.into()));
    assert_eq!(ask(&project, ""), (1, NONE.into()));
    assert_eq!(project.run(QUESTION).stdout, uncached);

    // Size and time of modification stay as they were.
    let header = project.path("late/level.h");
    let modified = header.metadata().unwrap().modified().unwrap();
    project.write("late/level.h", "#define LEVEL 2");
    fs::File::open(header).unwrap().set_modified(modified).unwrap();
    assert_eq!(ask(&project, ""), (2, vec!["main.c"]));

    project.write("main.c", project.read("main.c"));
    project.write("other.c", "int other(void) { return 1; }");
    assert_eq!(ask(&project, ""), (2, vec!["other.c"]));

    project.write("late/level.h", "#define LEVEL N");
    for level in [3, 4] {
        with_options(&project, &format!("-DN={level}"));
        assert_eq!(ask(&project, ""), (level, vec!["main.c"]));
    }
}

#[test]
fn a_header_that_appears_is_noticed() {
    let project = project();
    let asking = "#define HAS(name) __has_include(name)\n#if HAS(<extra/a.h>)\n#define LEVEL 5\n#else\n#define LEVEL 4\n#endif";
    ask(&project, "");
    for (name, text, level) in
        [("early/level.h", "#define LEVEL 2", 2), ("level.h", asking, 4), ("late/extra/a.h", "", 5)]
    {
        project.write(name, text);
        assert_eq!(ask(&project, ""), (level, vec!["main.c"]), "{name}");
    }
    fs::remove_file(project.path("level.h")).unwrap();
    assert_eq!(ask(&project, "").0, 2);
}

#[test]
fn the_compiler_and_its_environment_are_part_of_the_key() {
    let project = project();
    project.write("late/level.h", "#if __has_include(<a.h>)\n#define LEVEL 9\n#endif");
    project.write("elsewhere/a.h", "");
    let ask = |variable: &str| {
        let mut command = project.command(&format!("{QUESTION} -vv"));
        outcome(Run::of(command.env("PDSAN_CLANG", "./cc").env(variable, "elsewhere"), b""))
    };
    for level in [2, 3] {
        write_script(&project, "cc", &format!("exec ${{CLANG:-clang-22}} -DLEVEL={level} \"$@\""));
        assert_eq!(ask("UNRELATED"), (level, BOTH.into()));
    }
    assert_eq!(ask("ALSO_UNRELATED"), (3, NONE.into()));
    assert_eq!(ask("CPATH"), (9, BOTH.into()));
}

#[test]
fn a_unit_is_not_kept_if_a_header_changes_under_it_or_it_reads_the_clock() {
    let project = project();
    project.write("other.c", "const char *built = __TIME__; int other(void) { return 0; }");
    let edit = "case \"$*\" in *main.c*) echo '#define LEVEL 2' >late/level.h ;; esac";
    write_script(&project, "cc", &format!("${{CLANG:-clang-22}} \"$@\" || exit\n{edit}"));
    for level in [1, 2] {
        let mut command = project.command(&format!("{QUESTION} -vv"));
        assert_eq!(outcome(Run::of(command.env("PDSAN_CLANG", "./cc"), b"")), (level, BOTH.into()));
    }
}

#[test]
fn a_damaged_or_unwritable_cache_costs_only_time() {
    let project = project();
    ask(&project, "");
    let damages: [fn(&mut [Vec<u8>]); 4] = [
        |files| files.iter_mut().for_each(|bytes| bytes.truncate(bytes.len() / 2)),
        |files| files.iter_mut().for_each(|bytes| *bytes.iter_mut().nth_back(99).unwrap() ^= 1),
        |files| files.iter_mut().for_each(Vec::clear),
        |files| files.swap(0, 1),
    ];
    for damage in damages {
        let paths = entries(&project);
        let mut files: Vec<_> = paths.iter().map(|path| fs::read(path).unwrap()).collect();
        damage(&mut files);
        paths.iter().zip(files).for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        assert_eq!(ask(&project, ""), (1, BOTH.into()));
    }
    assert_eq!(ask(&project, ""), (1, NONE.into()));
    let run = project.run(&format!("{QUESTION} --cache-dir main.c/below"));
    assert_eq!(run.stderr.matches("cannot write to the cache in main.c/below").count(), 1);
    assert_eq!(outcome(run).0, 1);
}

#[test]
fn runs_share_the_cache_while_others_empty_it() {
    let project = project();
    std::thread::scope(|scope| {
        for options in ["", "--cache-size 0", "", "--cache-size 0"] {
            let project = &project;
            scope.spawn(move || (0..2).for_each(|_| assert_eq!(ask(project, options).0, 1)));
        }
    });
    ask(&project, "");
    assert_eq!(entries(&project).len(), 2);
}

#[test]
fn the_cache_keeps_to_its_size_and_removes_only_its_own_files() {
    let project = project();
    project.write("pdsan.toml", "cache-dir = 'kept'");
    for name in ["kept/notes.txt", "kept/killed.pdsan-part"] {
        project.write(name, "old");
        let yesterday = SystemTime::now() - Duration::from_secs(86_400);
        fs::File::open(project.path(name)).unwrap().set_modified(yesterday).unwrap();
    }
    ask(&project, "");
    let sizes =
        || files_in(project.path("kept")).into_iter().map(|it| it.metadata().unwrap().len());
    assert_eq!(sizes().count(), 3);

    // There is room for two units, so the one that was not used goes.
    let limit = format!("--cache-size {}", sizes().sum::<u64>() + 200);
    with_options(&project, "-DOTHER");
    assert_eq!(ask(&project, &limit).1, ["main.c"]);
    assert_eq!(sizes().count(), 3);
    assert_eq!(ask(&project, &limit).1, NONE);

    project.write("pdsan.toml", "cache-dir = 'kept'\ncache-size = '0.1 KiB'");
    ask(&project, "");
    assert_eq!(files_in(project.path("kept")), [project.path("kept/notes.txt")]);
    project.write("pdsan.toml", "cache = false");
    ask(&project, "");
    assert!(entries(&project).is_empty());
    project.run("check build --cache-size lots").exits(2).complains("is no size, such as 500M");
}
