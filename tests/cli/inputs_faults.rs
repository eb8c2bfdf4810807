//! Inputs that are wrong, damaged or extreme.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use crate::inputs::{MAIN, build, facts, sources};
use crate::support::{Project, Run};

/// Runs pdsan with 4 GiB of address space and a minute of processor time.
fn capped(project: &Project, arguments: &str) -> Run {
    capped_at(4096, project, arguments)
}

fn capped_at(mebibytes: u32, project: &Project, arguments: &str) -> Run {
    let limits = format!(r#"ulimit -v {}; ulimit -t 60; exec "$@""#, mebibytes << 10);
    let mut command = Command::new("sh");
    command.current_dir(project.path("")).args(["-c", &limits, "sh"]);
    Run::of(command.arg(env!("CARGO_BIN_EXE_pdsan")).args(arguments.split(' ')), b"")
}

#[test]
fn each_wrong_kind_of_file_gets_its_own_remedy() {
    let project = sources();
    build(&project, "clang -c main.c");
    build(&project, "llvm-ar-22 rc native.a main.o");
    project.write("empty.bc", "");
    project.write("noise", [7, 0, 0, 0, 200, 1, 0, 9]);
    project.write("syntax.ll", "define void @f() {\n  ret nonsense\n}");
    project.write("invalid.ll", "define i32 @f() {\n  %a = add i32 %a, 1\n  ret i32 %a\n}");
    project.write("nothing/notes.txt", "notes");
    for (input, complaint) in [
        ("main.c", "`clang -g -c -emit-llvm main.c`"),
        ("main.o", "native code without bitcode; build it with `clang -g -flto`"),
        ("native.a", "native code without bitcode"),
        ("empty.bc", "the file is empty"),
        ("noise", "not bitcode"),
        ("/dev/zero", "not bitcode"),
        ("syntax.ll", "line 2, column 7"),
        ("invalid.ll", "Only PHI nodes may reference their own value"),
        ("nothing", "holds no bitcode"),
        ("absent.bc", "No such file"),
    ] {
        project
            .run(&format!("liveness {input}"))
            .exits(2)
            .complains(&format!("{input}: "))
            .complains(complaint);
    }
}

#[test]
fn bitcode_from_a_newer_llvm_is_refused() {
    let project = Project::of("main.c", MAIN);
    let mut bitcode = fs::read(project.path("a.bc")).unwrap();
    // After the magic, a block header, an abbreviation and a length, "LLVM" has six bits a letter.
    let first_digit = 32 + 64 + 27 + 5 + 6 + 4 * 6;
    const NINE: u8 = 61;
    for bit in 0..12 {
        let (byte, shift) = ((first_digit + bit) / 8, (first_digit + bit) % 8);
        bitcode[byte] = bitcode[byte] & !(1 << shift) | (NINE >> (bit % 6) & 1) << shift;
    }
    project.write("new.bc", bitcode);
    project
        .run("liveness new.bc")
        .exits(2)
        .complains("new.bc: bitcode from LLVM 99")
        .complains("`clang-22 ");
}

#[test]
fn modules_for_different_pointer_sizes_are_not_linked() {
    let project = sources();
    project.compile(&["--target=x86_64-linux-gnu", "main.c"]);
    project.compile(&["--target=i686-linux-gnu", "library.c"]);
    project
        .run("liveness main.bc library.bc")
        .exits(2)
        .complains("library.bc: compiled for 32-bit pointers, but main.bc");
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let project = Project::of("main.c", MAIN);
    fs::File::options().write(true).open(project.path("a.bc")).unwrap().set_len(5 << 30).unwrap();
    capped(&project, "liveness a.bc").exits(2).complains("a.bc: larger than the limit of 2 GiB");
}

#[test]
fn truncated_bitcode_is_an_error() {
    let project = Project::of("main.c", MAIN);
    let bitcode = fs::read(project.path("a.bc")).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..30 {
        project.write("cut.bc", &bitcode[..random.usize(4..bitcode.len() - 4)]);
        capped(&project, "liveness cut.bc").exits(2).complains("cut.bc: damaged");
    }
}

#[test]
fn a_changed_bit_never_kills_the_process() {
    let project = Project::new();
    project.write("main.c", MAIN);
    project.compile(&["-g", "-fdebug-compilation-dir=.", "main.c"]);
    let bitcode = fs::read(project.path("main.bc")).unwrap();
    let mut random = fastrand::Rng::with_seed(2);
    let mut crashes = 0;
    for _ in 0..250 {
        let mut changed = bitcode.clone();
        changed[random.usize(..bitcode.len())] ^= 1 << random.u8(..8);
        project.write("changed.bc", changed);
        let run = capped(&project, "liveness changed.bc");
        crashes += usize::from(run.stderr.contains("LLVM crashed"));
        if run.status != 0 {
            run.exits(2).complains("changed.bc: ");
        }
    }
    assert!(crashes > 0, "no change made LLVM crash, so the guard is not tested");
}

#[test]
fn a_changed_bit_in_a_body_that_is_read_late_never_kills_the_process() {
    let project = sources();
    project.compile(&["-g", "-fdebug-compilation-dir=.", "main.c", "library.c"]);
    let bitcode = fs::read(project.path("library.bc")).unwrap();
    let mut random = fastrand::Rng::with_seed(4);
    let mut late = 0;
    for _ in 0..60 {
        let mut changed = bitcode.clone();
        changed[random.usize(bitcode.len() * 3 / 4..bitcode.len())] ^= 1 << random.u8(..8);
        project.write("changed.bc", changed);
        let run = capped(&project, "liveness main.bc changed.bc -v");
        if run.status != 0 {
            late += usize::from(run.stderr.contains("Error reading bitcode file"));
            run.exits(2).complains("changed.bc: ");
        }
    }
    assert!(late > 0, "no change hit a body");
}

#[test]
fn running_out_of_memory_ends_with_one_line() {
    let project = Project::new();
    let is_refused = |mebibytes, arguments| {
        let run = capped_at(mebibytes, &project, arguments);
        if run.status == 0 {
            return false;
        }
        let stderr = run.exits(2).complains("out of memory").stderr;
        assert_eq!(
            stderr.lines().filter(|line| !line.starts_with("warning")).count(),
            1,
            "{stderr}"
        );
        true
    };
    project.write("large.bc", b"BC\xc0\xde");
    let large = fs::File::options().write(true).open(project.path("large.bc")).unwrap();
    large.set_len(1 << 30).unwrap();
    assert!(is_refused(1024, "check large.bc"));

    // As the limit rises, the first thread fails, then LLVM, then the analysis.
    let mut ir = "define void @main() {\ncall void @f0()\nret void\n}\n".to_owned();
    for n in 0..20_000 {
        writeln!(ir, "define void @f{n}() {{\ncall void @f{}()\nret void\n}}", (n + 1) % 20_000)
            .unwrap();
    }
    project.write("a.ll", ir);
    let limits = (320..4096).step_by(24);
    let refusals = limits.clone().take_while(|&limit| is_refused(limit, "check a.ll")).count();
    assert!(0 < refusals && refusals < limits.count());
}

/// Whether `g`, which only the far end of the IR reads, is live at the start of `main`.
#[track_caller]
fn far_read_is_found(ir: &str) {
    let project = Project::new();
    project.write("a.ll", format!("@g = global i32 0\n@h = global i32 0\n{ir}"));
    assert_eq!(facts(capped(&project, "liveness a.ll --stack main --format json")), ["g"]);
}

fn repeated(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).fold(String::new(), |mut text, index| {
        writeln!(text, "{}", line(index)).unwrap();
        text
    })
}

const READ: &str = "%v = load i32, ptr @g\n ret i32 %v }";

#[test]
fn a_chain_of_100_000_calls() {
    let chain = repeated(100_000, |n| {
        format!("define i32 @f{n}() {{ %v = call i32 @f{}()\n ret i32 %v }}", n + 1)
    });
    far_read_is_found(&format!(
        "define i32 @main() {{ %v = call i32 @f0()\n ret i32 %v }}\n{chain}define i32 @f100000() {{ {READ}"
    ));
}

#[test]
fn a_function_of_100_000_blocks() {
    let blocks = repeated(100_000, |n| {
        format!("b{n}: store i32 {n}, ptr @h\n br i1 %c, label %b{}, label %b0", n + 1)
    });
    far_read_is_found(&format!("define i32 @main(i1 %c) {{ br label %b0\n{blocks}b100000: {READ}"));
}

#[test]
fn a_switch_of_50_000_cases() {
    let cases = repeated(50_000, |n| format!("i32 {n}, label %b{n}"));
    let blocks = repeated(50_000, |n| format!("b{n}: store i32 {n}, ptr @h\n br label %end"));
    far_read_is_found(&format!(
        "define i32 @main(i32 %n) {{ switch i32 %n, label %end [{cases}]\n{blocks}end: {READ}"
    ));
}

#[test]
fn huge_arrays_and_initialisers() {
    let entries = repeated(200_000, |_| "ptr @h,".to_owned());
    far_read_is_found(&format!(
        "@zeros = global [1000000000000 x i8] zeroinitializer
        @table = global [200001 x ptr] [{entries} ptr @zeros]
        define i32 @main() {{ %frame = alloca [10000000000 x i32]\n {READ}"
    ));
}
