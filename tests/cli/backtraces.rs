//! `--backtrace`, on what gdb, lldb and AddressSanitizer printed for a build in another folder.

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
    let by_all = ["gdb", "lldb", "asan"]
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
