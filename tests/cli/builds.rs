//! The commands that real builds write into `compile_commands.json`.

use crate::inputs::build;
use crate::inputs_database::write_database;
use crate::support::{Project, Run};

/// Checks a project whose last command compiles `a.c`, which does so only if `condition` holds.
#[track_caller]
fn check(project: &Project, condition: &str, commands: &[&str]) -> Run {
    project.write("a.c", format!("#if !({condition})\n#error\n#endif\nint main(void) {{}}\n"));
    let entries = commands.iter().map(|command| (command.rsplit(' ').next().unwrap(), *command));
    write_database(project, &Vec::from_iter(entries));
    project.run("check build").exits(0)
}

#[test]
fn what_decides_the_meaning_arrives_and_the_rest_goes_without_a_word() {
    let project = Project::new();
    project.write("config.h", "#define ON 1");
    for (condition, command) in [
        ("ON", "gcc --include config.h"),
        ("ON", "gcc --imacros=config.h -mtune=intel -fno-tree-vrp -mindirect-branch=thunk"),
        ("ON", "clang --define-macro ON -install_name @rpath/liba.dylib"),
        ("__AVR_ATmega328P__", "avr-gcc -mmcu=atmega328p"),
        ("__riscv_xlen == 64", "riscv-none-elf-gcc -mabi=lp64 -march=rv64imac"),
        ("__OPTIMIZE__ && __OPTIMIZE_SIZE__ && !__NO_INLINE__", "gcc -Os"),
        ("!__OPTIMIZE__", "gcc -O2 -O0"),
        ("__SANITIZE_ADDRESS__", "gcc -fsanitize=undefined,address"),
        ("__has_feature(thread_sanitizer)", "clang -fsanitize=thread"),
        ("__SSP_STRONG__", "gcc -fstack-protector-strong"),
    ] {
        let run = check(&project, condition, &[&format!("{command} -c a.c")]);
        assert_eq!(run.stderr, "", "{command}");
    }
}

#[test]
fn only_a_unit_that_asks_is_told_of_optimisation() {
    let project = Project::new();
    project.write("mode.h", "#ifdef __OPTIMIZE__\nvoid fast(void) {}\n#endif");
    project.write("a.c", "#include \"mode.h\"");
    project.write("b.c", "#include <ctype.h>\nint lower(int c) { return tolower(c); }");
    write_database(&project, &[("a.c", "gcc -O2 -c a.c"), ("b.c", "gcc -O2 -c b.c")]);
    let log = project.run("stacks build --at fast -vv").exits(0).stderr;
    assert_eq!(log.matches("-D__OPTIMIZE__").count(), 1, "{log}");
}

#[test]
fn an_option_that_may_matter_and_is_lost_is_named_on_every_run() {
    let project = Project::new();
    for (condition, command, warning) in [
        ("1", "gcc -fplan9-extensions", "-fplan9-extensions is not passed to clang"),
        ("1", "gcc -include-pch gone.pch", "-include-pch gone.pch is not passed"),
        ("__CHAR_UNSIGNED__", "gcc -funsigned-char -march=next", "-march=next is refused"),
        ("__powerpc__", "powerpc-linux-gnuspe-gcc -mabi=spe", "(compiled for powerpc-linux)"),
        ("1", "tricore-elf-gcc -mtc162", "--target=tricore-elf (compiled for this machine)"),
    ] {
        check(&project, condition, &[&format!("{command} -c a.c")]).complains(warning);
        project.run("check build").complains(warning).complains("may change the meaning of a.c");
    }
}

#[test]
fn a_precompiled_header_is_read_from_its_source() {
    let project = Project::new();
    // It has no guard, so it must come in exactly once.
    project.write("pch/app.h", "#define ON 1\nstruct once { int member; };");
    project.write("app.p/app.h.gch", "only the compiler that wrote it could read it");
    for commands in [
        ["clang -o app.p/app.h.pch -c pch/app.h", "clang -include-pch app.p/app.h.pch -c a.c"],
        ["gcc -o app.p/app.h.gch -c pch/app.h", "gcc -I./app.p -include app.h -c a.c"],
        [
            "clang -x c-header -o pch/app.h.pch -c pch/app.h.c",
            "clang -Xclang -include-pch -Xclang pch/app.h.pch -Xclang -include -Xclang pch/app.h -c a.c",
        ],
    ] {
        assert_eq!(check(&project, "ON", &commands).stderr, "", "{commands:?}");
    }
}

#[test]
fn a_cross_gcc_lends_its_libraries_and_the_headers_that_clang_lacks() {
    let project = Project::new();
    let own = "kit/lib/gcc/arm-none-eabi/13.2.1/include";
    project.write("kit/bin/arm-none-eabi-gcc", "");
    project.write("kit/arm-none-eabi/include/newlib.h", "");
    project.write(&format!("{own}/quadmath.h"), "");
    project.write(&format!("{own}/stdatomic.h"), "#error clang cannot compile gcc's");
    project.write("all.h", "#include <newlib.h>\n#include <quadmath.h>\n#include <stdatomic.h>");
    check(&project, "__arm__", &["kit/bin/arm-none-eabi-gcc -include all.h -c a.c"]);
    project.run("check build -v").complains("1 of 1 units came from the cache");
}

#[test]
fn this_machine_s_gcc_lends_its_headers_too() {
    let project = Project::new();
    project.write("all.h", "#include <gcov.h>\n#include <omp.h>\n#include <stdatomic.h>");
    build(&project, "gcc -fopenmp -fsyntax-only all.h");
    check(&project, "_OPENMP", &["gcc -fopenmp -include all.h -c a.c"]);
    Run::of(project.command("check build").env("PDSAN_CLANG", "clang-14"), b"").exits(0);
}

#[test]
fn a_missing_or_wrong_program_is_refused_without_a_compiler() {
    let project = Project::new();
    for name in ["app.c", "tool.c"] {
        project.write(name, "#include \"a.h\"\nint main(void) { return 0; }");
    }
    project.write("core.c", "#ifdef DEMO\n#endif\nint core(void) { return 0; }");
    project.write("a.h", "");
    write_database(
        &project,
        &[
            ("app.c", "cc -o app.p/app.c.o -c app.c"),
            ("tool.c", "cc -o CMakeFiles/tool.dir/tool.c.o -c tool.c"),
            ("core.c", "cc -o src/libcore.a.p/core.c.o -c core.c"),
        ],
    );
    for arguments in ["check build", "check build --program ap"] {
        Run::of(project.command(arguments).env("PDSAN_CLANG", "false"), b"")
            .exits(2)
            .complains(" app, tool; its libraries are libcore.a");
    }
    project.run("stacks build --program libcore.a --at core").exits(0);
    project.write("a.h", "#ifndef FIRST\n#define main renamed\n#endif");
    write_database(&project, &[("app.c", "cc -DFIRST -c app.c"), ("tool.c", "cc -c tool.c")]);
    project.run("stacks build --at main").exits(0);
}
