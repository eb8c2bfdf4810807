//! Parses the stack traces in the reports of valgrind's tools.

use super::debuggers::{Trace, TraceFrame, function_name};
use crate::query::frames::split_position;

pub(super) fn parse(text: &str) -> Vec<Trace> {
    let mut traces: Vec<Trace> = Vec::new();
    let mut heading = "";
    for line in text.lines() {
        let Some((is_innermost, rest)) = frame_start(line) else {
            heading = line.rsplit_once("== ").map_or(line, |(_, text)| text);
            continue;
        };
        if is_innermost || traces.is_empty() {
            // valgrind also prints traces of where a heap block, thread or lock was created.
            let is_history = heading.starts_with(' ')
                || ["was created", "first observed"].iter().any(|it| heading.contains(it));
            traces.push(Trace { frames: Vec::new(), is_current: !is_history });
        }
        if let Some(Trace { frames, .. }) = traces.last_mut() {
            frames.push(frame(frames.len() as u32, rest));
        }
    }
    traces
}

/// Parses `at 0x1091E3: rest` or `by 0x...: rest`. The flag is true for `at`, the innermost frame.
fn frame_start(line: &str) -> Option<(bool, &str)> {
    let (before, after) = line.split_once(" 0x")?;
    let rest = after.trim_start_matches(|c: char| c.is_ascii_hexdigit()).strip_prefix(": ")?;
    let word = before.rsplit([' ', '\t']).next().filter(|word| matches!(*word, "at" | "by"))?;
    Some((word == "at", rest.trim()))
}

/// Parses `f(int) (a.cc:3)`, `f (in /lib/libc.so.6)` or `???`.
fn frame(number: u32, text: &str) -> TraceFrame {
    let mut frame = TraceFrame { number, ..TraceFrame::default() };
    // The function name and the path may contain ` (` too. Find the `(` matching the last `)`.
    let inside = text.rfind(')').map_or(text, |end| &text[..end]);
    let is_open =
        |at: &usize| inside[*at..].matches('(').count() > inside[*at..].matches(')').count();
    let name = match inside.rmatch_indices(" (").map(|(at, _)| at).find(is_open) {
        Some(at) => {
            match split_position(&inside[at + 2..]) {
                (file, Some(line), _) => frame.source = Some((file.to_owned(), line)),
                (place, ..) => frame.module = place.trim_start_matches("in ").to_owned(),
            }
            &text[..at]
        }
        None => text,
    };
    frame.function = match name {
        "???" => "",
        "(below main)" => "_start",
        _ => function_name(name),
    }
    .to_owned();
    frame
}

#[cfg(test)]
mod tests {
    use super::parse;
    use crate::query::backtrace::debuggers::summary;

    #[test]
    fn the_error_s_trace_is_told_from_the_block_s_history() {
        let traces = parse(
            "==7== Invalid read of size 4
             ==7==    at 0x109357: void f<int>(void (*)(int)) (/my (old) dir/a.cc:10)
             ==7==    by 0x4BB204F: ??? (in /lib/libc.so.6)
             ==7==    by 0x1: ???
             ==7==    by 0x2: (below main) (libc-start.c:58)
             ==7==  Address 0x4a is 0 bytes inside a block of size 4 free'd
             ==7==    at 0x3: free (vg_replace_malloc.c:872)",
        );
        assert_eq!(Vec::from_iter(traces.iter().map(|it| it.is_current)), [true, false]);
        let wanted = [
            "void f<int>|/my (old) dir/a.cc|10",
            "|/lib/libc.so.6",
            "|",
            "_start|libc-start.c|58",
            "free|vg_replace_malloc.c|872",
        ];
        assert_eq!(summary(traces), wanted);
    }
}
