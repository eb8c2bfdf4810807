//! `--backtrace`, on what debuggers, valgrind and a sanitizer printed for a build in another folder.

use std::fs;

use crate::support::{Project, Run, testdata};

const INNERMOST: &str = "touch:16,store::Table::operator():10";

fn ask(project: &Project, trace: &[u8]) -> Run {
    Run::of(&mut project.command("liveness a.bc --backtrace - --format json"), trace)
}

fn stack(run: &Run) -> String {
    run.json()["results"][0]["stack"].as_str().unwrap().to_owned()
}

fn recorded(name: &str) -> String {
    fs::read_to_string(testdata(&format!("backtraces/{name}.txt"))).unwrap()
}

#[test]
fn every_tool_s_trace_gives_the_same_stack() {
    let project = Project::of_testdata("backtraces/trace.cc");
    let ways = [("sort", "main:36,compare:20"), ("thread", "worker:23"), ("signal", "handler:27")];
    let by_all = ["gdb", "lldb", "asan", "valgrind"]
        .map(|tool| ways.map(|(way, outer)| (format!("{tool}-{way}"), outer)));
    let by_gdb =
        [("gdb-cut".to_owned(), "...,walk:31,walk:30"), ("gdb-all".to_owned(), "worker:23")];
    for (name, outer) in by_all.into_iter().flatten().chain(by_gdb) {
        let run = ask(&project, recorded(&name).as_bytes()).exits(0);
        assert_eq!(
            (stack(&run), run.stderr),
            (format!("{outer},{INNERMOST}"), String::new()),
            "{name}"
        );
    }
}

#[test]
fn a_trace_is_read_as_people_pass_it_on() {
    let project = Project::of_testdata("backtraces/trace.cc");
    let trace = recorded("gdb-sort");
    let from_windows = format!("\u{feff}{}", trace.replace('\n', "\r\n"));
    for saved in [
        from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        trace.replace('\n', "\n> 12:00:01 [job #7] ").into_bytes(),
        trace.replace(") at trace", ")\n    at trace").into_bytes(),
    ] {
        assert_eq!(stack(&ask(&project, &saved)), format!("main:36,compare:20,{INNERMOST}"));
    }
}

#[test]
fn an_imperfect_trace_widens_the_stack_and_a_wrong_one_is_refused() {
    let project = Project::of_testdata("backtraces/trace.cc");
    let ask = |trace: &str| ask(&project, trace.as_bytes());
    let gap = ask("#0 walk () at trace.cc:30\n#9 main () at trace.cc:37");
    assert_eq!(stack(&gap), "main:37,...,walk:30");
    let moved = ask("#0 walk () at trace.cc:30\n#1 main () at trace.cc:137")
        .complains("trace.cc:137 does not fit");
    assert_eq!(stack(&moved), "main,walk:30");
    let tail_call =
        ask("#0 touch () at trace.cc:16\n#1 main () at trace.cc:37").complains("lacks frames");
    assert_eq!(stack(&tail_call), "main:37,...,touch:16");
    let bare =
        ask("#0 0x1 in walk(int) ()\n#1 0x2 in walk () from /lib/libc.so.6\n#2 0x3 in main ()");
    assert_eq!(stack(&bare), "main,walk");
    ask("#0 main () at trace.cc:37\n#1 walk () at trace.cc:31").exits(3);
    ask("#0 walk () at other.c:30").exits(2).complains("no frame of the backtrace is in the input");
    ask("Segmentation fault").exits(2).complains("standard input: the backtrace has no frames");
}

const LAMBDAS: &str = "int key;
int main(int argc, char **) {
  auto step = [&](int *p) {
    return *p + key;
  };
  int (*plain)(int) = [](int n) { return n + key; };
  struct Local { int get() const { return key; } };
  auto generic = [](auto n) { return n + key; };
  return step(&argc) + plain(1) + Local().get() + generic(1);
}";

#[test]
fn a_lambda_s_frame_is_found_under_each_tool_s_name_for_it() {
    let project = Project::of("l.cc", LAMBDAS);
    let point = |trace: &str| {
        let run = ask(&project, trace.as_bytes()).exits(0);
        assert_eq!(run.stderr, "", "{trace}");
        let point = &run.json()["results"][0]["point"];
        (point["function"].as_str().unwrap().to_owned(), point["line"].as_u64().unwrap())
    };
    for (frame, line) in [
        ("main::$_0::operator() (this=0x1, p=0x0) at l.cc:4", 4),
        ("operator() (__closure=0x1, p=0x0) at l.cc:4", 4),
        ("<lambda(int*)>::operator()(int *) const (__closure=0x1, p=0x0) at l.cc:4", 4),
        ("main::{lambda(int*)#1}::operator()(int*) const /src/l.cc:4", 4),
        ("main::'lambda'(int*)::operator()(int*) const /src/l.cc:4:12", 4),
        ("l`main::(unnamed class)::operator()(this=0x1, p=0x0) const at l.cc:4:12", 4),
        ("operator() (__closure=0x0, n=1) at l.cc:6\n#1 0x1 in _FUN () at l.cc:6", 6),
        ("Local::get (this=0x1) at l.cc:7", 7),
        ("operator()<int> (__closure=0x1, n=1) at l.cc:8", 8),
    ] {
        let number = frame.lines().count();
        let (function, at) = point(&format!("#0 0x1 in {frame}\n#{number} main () at l.cc:9"));
        assert!(function.starts_with("main::") && at == line, "{frame}: {function}:{at}");
    }
    let sample =
        "l 1 2.0: cycles:\n\t11 main::{lambda(int*)#1}::operator()+0x1 (/l)\n\t12 main+0x1 (/l)";
    assert!(stack(&ask(&project, sample.as_bytes()).exits(0)).contains("main::$_0::operator()"));
}

#[test]
fn a_frame_of_the_program_that_is_left_out_is_named() {
    let project = Project::of_testdata("backtraces/trace.cc");
    ask(&project, b"#0 renamed () at trace.cc:30\n#1 main () at trace.cc:37")
        .exits(0)
        .complains("left out: `renamed` at trace.cc:30");
    ask(&project, b"\t11 renamed+0x1 (/trace)\n\t12 main+0x1 (/trace)\n\t13 _start+0x1 (/trace)")
        .exits(0)
        .complains("left out: `renamed`\n");
}

#[test]
fn perf_s_samples_give_the_stack_without_the_kernel() {
    let project = Project::of_testdata("backtraces/trace.cc");
    let sample = "trace 18620  1098.243312:    5000000 cpu-clock:
\tffffffff81e0 compare+0x1 ([kernel.kallsyms])
\t        1191 (anonymous namespace)::touch+0x21 (/build/trace)
\t        1149 compare+0x1f (/build/trace)
  trace.cc:20
\t        116b main+0x1f (/build/trace)
\t       27249 __libc_start_call_main+0x79 (/usr/lib/x86_64-linux-gnu/libc.so.6)

";
    let run = ask(&project, sample.repeat(3).as_bytes()).exits(0);
    assert_eq!((stack(&run), run.stderr), ("main,compare:20,touch".to_owned(), String::new()));
}
