//! Every form in which a build leaves a program gives the same answer.

use std::process::Command;

use crate::support::{Project, Run};

pub const MAIN: &str = "int shared; int get(void);
static int own(void) { return 1; }
int main(void) {
    shared = own();
    return get();
}";
pub const LIBRARY: &str = "extern int shared; int second;
static int own(void) { return second; }
int get(void) {
    second = 2;
    return shared + own();
}";
/// Would change the answer if it were linked in.
const UNUSED: &str = "extern int shared; int extra;
__attribute__((constructor)) static void start(void) { extra = 1; }";

pub const QUESTION: &str = "reaching --at get:5 --format json";
pub const ANSWER: [&str; 2] = ["second@4", "shared@4"];

/// Each fact's variable, with the line of its store if it has one.
#[track_caller]
pub fn facts(run: Run) -> Vec<String> {
    let json = run.exits(0).json();
    let describe = |fact: &serde_json::Value| {
        let variable = fact["variable"].as_str().unwrap();
        fact["location"]["line"]
            .as_u64()
            .map_or(variable.to_owned(), |line| format!("{variable}@{line}"))
    };
    let mut facts: Vec<_> =
        json["results"][0]["facts"].as_array().unwrap().iter().map(describe).collect();
    facts.sort();
    facts
}

/// Runs a build tool. `clang` stands for `$CLANG`, or else clang-22.
#[track_caller]
pub fn build(project: &Project, command: &str) {
    let words = shlex::split(command).unwrap();
    let program = match words[0].as_str() {
        "clang" => std::env::var("CLANG").unwrap_or("clang-22".into()),
        other => other.to_owned(),
    };
    let output = Command::new(&program).args(&words[1..]).current_dir(project.path("")).output();
    let output = output.unwrap_or_else(|error| panic!("the tests need {program}: {error}"));
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
}

pub fn sources() -> Project {
    let project = Project::new();
    project.write("main.c", MAIN);
    project.write("library.c", LIBRARY);
    project
}

/// With `main.bc` and `library.bc`.
fn compiled() -> Project {
    let project = sources();
    project.compile(&["-g", "main.c", "library.c"]);
    project
}

#[track_caller]
pub fn answers(project: &Project, inputs: &str) {
    assert_eq!(facts(project.run(&format!("{QUESTION} {inputs}"))), ANSWER, "from {inputs}");
}

#[test]
fn one_copy_of_an_inline_function_serves_all_modules_with_any_number_of_threads() {
    let project = Project::new();
    project.write("count.h", "extern int count;\ninline void bump() {\n  count++;\n}");
    let mut main = "int count;\nint main() {".to_owned();
    for n in 0..6 {
        project
            .write(&format!("f{n}.cc"), format!("#include \"count.h\"\nvoid f{n}() {{ bump(); }}"));
        main += &format!("void f{n}(); f{n}();");
    }
    project.write("main.cc", main + "}");
    build(&project, "clang -g -c -emit-llvm main.cc f0.cc f1.cc f2.cc f3.cc f4.cc f5.cc");
    let question = "reaching . --stack main,f5,bump --format json";
    assert_eq!(facts(project.run(question)), ["count@3"]);
    let rules = |jobs| project.run(&format!("graph . --format text --jobs {jobs}")).exits(0).stdout;
    assert_eq!(rules(1), rules(4));
}

#[test]
fn parts_answer_as_the_linked_file_does_in_any_order() {
    let project = compiled();
    build(&project, "llvm-link-22 main.bc library.bc -o whole.c");
    for inputs in ["whole.c", "main.bc library.bc", "library.bc main.bc main.bc"] {
        answers(&project, inputs);
    }
    std::fs::remove_file(project.path("whole.c")).unwrap();
    answers(&project, ".");
}

#[test]
fn objects_of_every_kind_and_target_are_read() {
    let project = sources();
    for flags in [
        "-flto",
        "-flto=thin",
        "-flto=thin -fsplit-lto-unit",
        "-fembed-bitcode",
        "-emit-llvm --target=i686-linux-gnu",
        "-emit-llvm --target=arm64-apple-macos12",
        "-emit-llvm --target=x86_64-pc-windows-msvc",
        "-fembed-bitcode --target=x86_64-apple-macos12",
        "-fembed-bitcode --target=x86_64-pc-windows-msvc",
    ] {
        build(&project, &format!("clang -g -c {flags} main.c -o main.o"));
        build(&project, &format!("clang -g -c {flags} library.c -o library.o"));
        answers(&project, "main.o library.o");
    }
}

#[test]
fn an_executable_has_the_bitcode_of_all_its_objects() {
    let project = sources();
    build(&project, "clang -g -fembed-bitcode main.c library.c -o program");
    answers(&project, "program");
}

#[test]
fn textual_ir_is_read_as_editors_save_it_and_from_a_pipe() {
    let project = compiled();
    build(&project, "clang -g -S -emit-llvm library.c");
    let text = format!("\u{feff}{}", project.read("library.ll").replace('\n', "\r\n"));
    project.write("saved.ll", &text);
    project.write("wide.ll", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    answers(&project, "main.bc saved.ll");
    answers(&project, "main.bc wide.ll");
    for piped in [text.into_bytes(), std::fs::read(project.path("library.bc")).unwrap()] {
        assert_eq!(
            facts(Run::of(&mut project.command(&format!("{QUESTION} main.bc -")), &piped)),
            ANSWER
        );
    }
}

#[test]
fn an_archive_gives_what_the_program_needs() {
    let project = compiled();
    project.write("unused.c", UNUSED);
    project.write("native.c", "int elsewhere;");
    project.compile(&["-g", "unused.c"]);
    build(&project, "clang -c native.c");
    build(&project, "llvm-ar-22 rc full.a unused.bc native.o library.bc");
    build(&project, "llvm-ar-22 rcT thin.a unused.bc library.bc");
    build(&project, "llvm-ar-22 rc all.a unused.bc library.bc main.bc");
    for inputs in ["main.bc full.a", "full.a main.bc", "main.bc thin.a", "all.a"] {
        answers(&project, inputs);
    }
    project.run("liveness main.bc full.a").exits(0).complains("no bitcode in full.a(native.o)");
    let library = facts(project.run(&format!("{QUESTION} thin.a")));
    assert!(library.contains(&"extra@2".to_owned()), "{library:?}");
}

#[test]
fn a_response_file_has_lines_or_words_and_may_name_itself() {
    let project = sources();
    project.write("my café/list", "\u{feff}main part.bc \r\n\r\n@list\r\n");
    project.write("linker", "-o program '@my café/list' \"my café/library.bc\" -lm");
    project.compile(&["-g", "main.c", "-o", "my café/main part.bc"]);
    project.compile(&["-g", "library.c", "-o", "my café/library.bc"]);
    answers(&project, "@linker");
    answers(&project, "'my café'");
}

#[test]
fn a_strong_definition_wins_and_two_are_an_error() {
    let project = compiled();
    project.write("weak.c", "__attribute__((weak)) int get(void) { return 0; }");
    project.write("strong.c", "int get(void) { return 0; }");
    project.write("tool.c", "int main(void) { return 0; }");
    project.compile(&["-g", "weak.c", "strong.c", "tool.c"]);
    answers(&project, "weak.bc main.bc library.bc");
    let clash = project.run("liveness main.bc library.bc strong.bc");
    clash.exits(2).complains("strong.bc: `get` is also defined in library.bc");
    let two = project.run("liveness main.bc library.bc tool.bc");
    two.exits(2).complains("tool.bc: a second `main`, after the one in main.bc");
    answers(&project, "tool.bc main.bc library.bc --program main.bc");
}

#[test]
fn optimised_variables_are_tracked_under_their_names() {
    let project = Project::new();
    project.write(
        "a.c",
        "int get(void); void put(int);
        static void show(int value) { put(value); }
        void run(int count, int spent) {
            put(spent);
            int total = get();
            while (count--)
                total += get();
            show(total);
        }",
    );
    for level in ["-O1", "-O2", "-O3", "-Os"] {
        project.compile(&["-g", level, "a.c"]);
        let ask = |question| facts(project.run(&format!("{question} a.bc --format json")));
        let live = ask("liveness --at run:7");
        assert!(
            live.contains(&"total".to_owned()) && !live.contains(&"spent".to_owned()),
            "{live:?}"
        );
        assert_eq!(ask("liveness --stack run:8,show --var value"), ["value"]);
        assert_eq!(ask("liveness --at run:8 --var total"), ["total"]);
        assert_eq!(ask("reaching --at run:8 --var total"), ["total@5", "total@7"]);
    }
}

#[test]
fn rusts_bitcode_has_demangled_names() {
    let project = Project::new();
    let source =
        "fn scale(factor: u32, unused: u32) -> u32 {\n factor / 2\n}\nfn main() { scale(4, 5); }";
    project.write("demo.rs", source);
    build(&project, "rustc -g --emit=llvm-bc demo.rs");
    let run = project
        .run("liveness demo.bc --entry demo::main --stack demo::main,demo::scale --format json");
    // A toolchain may be ahead of the LLVM that pdsan reads, and must then be told so.
    if run.status == 2 {
        run.complains("and this pdsan reads up to LLVM");
    } else {
        assert_eq!(facts(run), ["factor"]);
    }
}
