//! Parses the numbered frames that gdb, lldb and the sanitizers print, whatever surrounds them.

use crate::query::frames::{split_parameters, split_position};

const GDB_PAGER: &str = "--Type <RET> for more, q to quit, c to continue without paging--";
/// The most lines that one frame can span. gdb wraps a long frame at about one argument per line.
const MAX_WRAPPED_LINES: usize = 64;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct TraceFrame {
    pub number: u32,
    /// The function's name without arguments. Empty if the tool does not know it.
    pub function: String,
    pub source: Option<(String, u32)>,
    /// The executable or shared library.
    pub module: String,
}

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Trace {
    /// The innermost frame comes first.
    pub frames: Vec<TraceFrame>,
    /// This is the trace of interest: the stopped thread's, or the first in a sanitizer's report.
    pub is_current: bool,
}

/// The text without the colours, prompts and spaces that terminals, pagers and web pages add.
pub(super) fn cleaned(text: &str) -> String {
    without_colours(text).replace(GDB_PAGER, "").replace('\u{a0}', " ")
}

pub(super) fn parse(text: &str) -> Vec<Trace> {
    let mut traces: Vec<Trace> = Vec::new();
    let mut threads = Threads::default();
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        let Some((number, rest)) = frame_start(line) else {
            threads.notice(line.trim());
            continue;
        };
        let mut whole = rest.trim().to_owned();
        for _ in 0..MAX_WRAPPED_LINES {
            let Some(next) = lines.next_if(|next| continues(&whole, next)) else { break };
            whole = format!("{whole} {}", next.trim());
        }
        let last = traces.last().and_then(|trace| trace.frames.last());
        if last.is_none_or(|last| last.number >= number) {
            let is_current = std::mem::take(&mut threads.next_is_current);
            traces.push(Trace { frames: Vec::new(), is_current });
        }
        if let Some(trace) = traces.last_mut() {
            trace.frames.push(frame(number, &whole));
        }
    }
    traces
}

/// Tracks the thread headings between traces, to tell if the next trace is the stopped thread's.
#[derive(Default)]
struct Threads {
    stopped: Option<u32>,
    next_is_current: bool,
}

impl Threads {
    fn notice(&mut self, line: &str) {
        let number_after = |prefix| line.strip_prefix(prefix)?.split(' ').next()?.parse().ok();
        if line.contains(" received signal ") || line.contains(" hit ") {
            self.stopped = number_after("Thread ").or(self.stopped);
        } else if let Some(thread) = number_after("[Current thread is ") {
            self.stopped = Some(thread);
        } else if let Some(thread) = number_after("Thread ") {
            self.next_is_current = self.stopped == Some(thread);
        } else if line.starts_with("* thread #")
            || line.contains("runtime error: ")
            || (line.contains("Sanitizer: ") && !line.contains("SUMMARY"))
        {
            self.next_is_current = true;
        }
    }
}

fn without_colours(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default();
    let after_code = |piece| {
        let letter = str::trim_start_matches(piece, |c: char| c.is_ascii_digit() || c == ';');
        letter.get(1..).unwrap_or(letter)
    };
    std::iter::once(first).chain(pieces.map(after_code)).collect()
}

/// Parses `#3 rest` into the frame number and the rest. A log prefix before the `#` is skipped.
fn frame_start(line: &str) -> Option<(u32, &str)> {
    line.match_indices('#').find_map(|(at, _)| {
        let (before, after) = (&line[..at], &line[at + 1..]);
        let rest = after.trim_start_matches(|c: char| c.is_ascii_digit());
        let number = after[..after.len() - rest.len()].parse().ok()?;
        let rest = if before.ends_with("frame ") { rest.strip_prefix(':')? } else { rest };
        let stands_alone = !before.ends_with(|c: char| c.is_alphanumeric() || c == ')');
        let is_frame = rest.starts_with([' ', '\t'])
            && (["0x", "<signal"].iter().any(|start| rest.trim_start().starts_with(start))
                || rest.contains(['(', '`'])
                || split_position(rest).1.is_some());
        (stands_alone && is_frame && !before.ends_with("thread ")).then_some((number, rest))
    })
}

/// Whether `next` is the rest of a frame that gdb has wrapped.
fn continues(frame: &str, next: &str) -> bool {
    let is_incomplete = frame.ends_with([',', '(']) || frame.ends_with(" at");
    let goes_on = ["at ", "from ", "("].iter().any(|word| next.trim_start().starts_with(word));
    next.starts_with([' ', '\t']) && frame_start(next).is_none() && (is_incomplete || goes_on)
}

fn frame(number: u32, text: &str) -> TraceFrame {
    let mut frame = TraceFrame { number, ..TraceFrame::default() };
    let mut text = without_annotation(text);
    if text.starts_with("0x") {
        text = text.split_once(' ').map_or("", |(_, rest)| rest).trim_start();
        text = text.strip_prefix("in ").unwrap_or(text);
    }
    while let Some(rest) = without_remark(text) {
        text = rest;
    }
    // Sanitizers print the module as `(/lib/libc.so.6+0x3c04f)`.
    if let Some((rest, module)) = text.strip_suffix(')').and_then(|text| text.rsplit_once('('))
        && let Some((module, _)) = module.split_once("+0x")
    {
        (text, frame.module) = (rest.trim_end(), module.to_owned());
    }
    // lldb prints the module before a backtick: ``libc.so.6`raise``.
    if let Some((module, rest)) = text.split_once('`').filter(|(module, _)| !module.contains('(')) {
        (text, frame.module) = (rest, module.to_owned());
        text = text.split_once(" [inlined] ").map_or(text, |(_, inlined)| inlined);
    }
    if let (rest, Some(line), _) = split_position(text)
        && let Some((function, file)) = split_file(rest)
    {
        (text, frame.source) = (function, Some((file.to_owned(), line)));
    } else if let Some((rest, module)) = text.rsplit_once(") from ") {
        (text, frame.module) = (&text[..=rest.len()], module.to_owned());
    }
    frame.function = function_name(text).to_owned();
    frame
}

/// Drops what someone wrote after the frame's position, such as `<-- here`.
fn without_annotation(text: &str) -> &str {
    let ends = text.rmatch_indices([' ', '\t', '\0']).map(|(end, _)| end);
    let is_position = |word: &str| matches!(split_position(word), (file, Some(_), _) if file.contains('.') && !file.contains('"'));
    let last_word = |text| str::rsplit(text, [' ', '\t']).next().unwrap_or_default();
    let end =
        std::iter::once(text.len()).chain(ends).find(|&end| is_position(last_word(&text[..end])));
    // Keep the tail if it is a sanitizer's `(module+0x...)` or part of a string argument.
    end.filter(|&end| !text[end..].contains("+0x") && !text[end..].contains('"'))
        .map_or(text, |end| &text[..end])
}

fn without_remark(text: &str) -> Option<&str> {
    let remarks = [" [opt]", " [inlined]", " [artificial]"];
    let rest = remarks.iter().find_map(|remark| text.strip_suffix(remark));
    rest.or_else(|| Some(text.rsplit_once(" (BuildId: ")?.0))
}

/// Splits `function at file` (debuggers) or `function file` (sanitizers). Both may contain spaces.
fn split_file(text: &str) -> Option<(&str, &str)> {
    if let Some((function, file)) = text.rsplit_once(" at ")
        && !file.contains('"')
    {
        return Some((function, file));
    }
    let after_parameters = text.rmatch_indices(')').find_map(|(at, _)| {
        let file = text[at + 1..].trim_start_matches(" const").strip_prefix(' ')?;
        let function = &text[..text.len() - file.len() - 1];
        (!function.contains(" /")).then_some((function, file))
    });
    after_parameters.or_else(|| text.split_once(' '))
}

/// The bare function name, without arguments, `+ offset` or clone suffixes such as `.constprop.0`.
pub(super) fn function_name(text: &str) -> &str {
    let text = text.split(" + ").next().unwrap_or(text);
    let text = text.split(" [clone ").next().unwrap_or(text);
    // Argument values may contain anything, so find the list by its first `=`, as in `f (n=1)`.
    let first_value = text.match_indices('=').map(|(at, _)| at).find(|&at| {
        text[..at].contains('(')
            && !text[..at]
                .trim_end_matches(|c: char| "=!<>+-*/%&|^".contains(c))
                .ends_with("operator")
    });
    let opening = first_value.and_then(|at| text[..at].trim_end_matches("(null)").rfind('('));
    let mut name = match opening {
        Some(opening) => &text[..opening],
        None => text.strip_suffix(" ()").or(text.strip_suffix(" (...)")).unwrap_or(text),
    };
    name = name.trim_end();
    if let Some((bare, _)) = split_parameters(name).filter(|(bare, _)| !bare.ends_with("operator"))
    {
        name = bare;
    }
    if !name.contains(['<', '(']) {
        name = name.split('.').next().unwrap_or(name);
    }
    if name == "??" { "" } else { name }
}

/// Each frame as `function|file|line` or `function|module`.
#[cfg(test)]
pub(super) fn summary(traces: Vec<Trace>) -> Vec<String> {
    let describe = |frame: TraceFrame| match frame.source {
        Some((file, line)) => format!("{}|{file}|{line}", frame.function),
        None => format!("{}|{}", frame.function, frame.module),
    };
    traces.into_iter().flat_map(|trace| trace.frames).map(describe).collect()
}

#[cfg(test)]
mod tests {
    fn summary(text: &str) -> Vec<String> {
        super::summary(super::parse(&super::cleaned(text)))
    }

    const SAMPLES: [(&str, &str); 18] = [
        ("#0  f (s=0x1 \"a) at b:1\") at my dir/a.c:3", "f|my dir/a.c|3"),
        ("#1  0x01 in f (a=1,\n    b=2)\n    at a.c:3\n        x = 1", "f|a.c|3"),
        ("#1  0x01 in A::operator== (this=0x1, b=...) at a.cc:3", "A::operator==|a.cc|3"),
        ("#1  0x01 in A::f(int) const () from /lib/x.so", "A::f|/lib/x.so"),
        ("#1  0x01 in ?? ()", "|"),
        ("#2  0x01 in f.constprop.0 (n=<optimized out>) at a.c:3", "f|a.c|3"),
        ("#0  f (n=1) at a.c:3   <-- here (again)", "f|a.c|3"),
        ("#0 0x01 in f(int) /src/a.cc:3:7\0 // why?", "f|/src/a.cc|3"),
        ("#3  <signal handler called>", "<signal handler called>|"),
        ("12:00:01 job | \x1b[1m#4  \x1b[33mmain\x1b[m () at a.c:3", "main|a.c|3"),
        (
            "  * frame #0: 0x01 t`A::operator()((null)=1) const at a.cc:3:7 [opt]",
            "A::operator()|a.cc|3",
        ),
        ("frame #1: 0x01 t`main [inlined] f(n=1) at a.c:3:7", "f|a.c|3"),
        ("frame #9: 0x01 t`_start + 33", "_start|t"),
        ("#0 0x01 in f /my (old) dir/a.c:3:7", "f|/my (old) dir/a.c|3"),
        (
            "#0 0x01 in int g<int, a>(int, char*) const /my dir/a.cc:3",
            "int g<int, a>|/my dir/a.cc|3",
        ),
        ("#0 f a.c:3:7 (t+0x12) (BuildId: 12ab)", "f|a.c|3"),
        ("#3 0x01  (/lib/libc.so.6+0x3c04f) (BuildId: 12ab)", "|/lib/libc.so.6"),
        ("#0 0x01 in f C:\\src\\a.c:3", "f|C:\\src\\a.c|3"),
    ];

    #[test]
    fn each_tool_s_frames_are_understood() {
        for (text, wanted) in SAMPLES {
            assert_eq!(summary(text), [wanted], "{text}");
        }
        assert!(
            summary("* thread #1, name = 't' (x)\nsee ticket #12 for more\n#include <a.h>")
                .is_empty()
        );
    }

    #[test]
    fn damaged_traces_give_no_more_frames_than_they_have_marks() {
        let mut random = fastrand::Rng::with_seed(3);
        let slips: Vec<char> = "é()<>=`#: \n\x1b[0--".chars().collect();
        for _ in 0..20_000 {
            let mut text: Vec<char> = random.choice(SAMPLES).unwrap().0.chars().collect();
            for _ in 0..random.usize(1..5) {
                let at = random.usize(..text.len());
                match *random.choice(&slips).unwrap() {
                    '-' => drop(text.remove(at)),
                    other => text.insert(at, other),
                }
            }
            let text: String = text.into_iter().collect();
            assert!(summary(&text).len() <= text.matches('#').count(), "{text}");
        }
    }
}
