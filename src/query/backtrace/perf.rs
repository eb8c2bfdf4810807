//! Parses the call chains that `perf script` prints, with or without `-F +srcline`.

use super::debuggers::{Trace, TraceFrame, function_name};
use crate::query::frames::split_position;

/// What perf prints in place of the module of an inlined frame.
const INLINED: &str = "inlined";

pub(super) fn parse(text: &str) -> Vec<Trace> {
    let mut traces: Vec<Trace> = Vec::new();
    let mut frames: Vec<TraceFrame> = Vec::new();
    for line in text.lines().map(str::trim).chain([""]) {
        if let Some(frame) = frame(frames.len() as u32, line) {
            frames.push(frame);
        } else if let Some((last, source)) = frames.last_mut().zip(source_line(line)) {
            last.source = source;
        } else {
            if !frames.is_empty() {
                traces.push(finish(std::mem::take(&mut frames)));
            }
            // If perf recorded no call chains, a sample's one frame follows the event name.
            frames.extend(line.rsplit_once(": ").and_then(|(_, rest)| frame(0, rest.trim())));
        }
    }
    traces
}

/// Completes a trace. perf gives inlined frames no module, so they inherit their caller's.
fn finish(mut frames: Vec<TraceFrame>) -> Trace {
    for outer in (1..frames.len()).rev() {
        if ["", INLINED].contains(&frames[outer - 1].module.as_str()) {
            frames[outer - 1].module = frames[outer].module.clone();
        }
    }
    Trace { frames, is_current: false }
}

/// Parses `1191 n::A<int>::f+0x21 (/build/app)`, of which offset and module may be missing.
fn frame(number: u32, line: &str) -> Option<TraceFrame> {
    let (address, rest) = line.split_once(' ')?;
    let is_number = |text| u64::from_str_radix(text, 16).is_ok();
    // Reject sample headings like `dd 18620 ...`, whose command name happens to be valid hex.
    if !is_number(address) || rest.trim_start().starts_with(char::is_numeric) {
        return None;
    }
    let opening = [" (/", " ([", " (inlined)"].iter().find_map(|start| rest.find(start));
    let (symbol, module) = match opening {
        Some(at) => (&rest[..at], rest[at + 2..].strip_suffix(')')?),
        None => (rest, ""),
    };
    let without_offset = symbol.rsplit_once("+0x").filter(|(_, offset)| is_number(offset));
    let name = match without_offset {
        Some((name, _)) => name,
        // Without `+0x21`, require a module or a one-word symbol, to reject lines of prose.
        None if opening.is_some() || !symbol.contains(' ') && !line.ends_with(':') => symbol,
        None => return None,
    };
    let function = if name == "[unknown]" { "" } else { function_name(name) };
    Some(TraceFrame {
        number,
        function: function.to_owned(),
        source: None,
        module: module.to_owned(),
    })
}

/// Parses `a.c:3`. Returns `Some(None)` for perf's unknown lines: `??:0` or `app[1191]`.
fn source_line(line: &str) -> Option<Option<(String, u32)>> {
    let line = line.split(" (inlined)").next()?.split(" (discriminator ").next()?;
    match split_position(line) {
        _ if line.contains(": ") => None,
        _ if line.ends_with(":0") || line.ends_with(":?") || line.ends_with(']') => Some(None),
        (file, number, _) => Some(Some((file.to_owned(), number?))),
    }
}

#[cfg(test)]
mod tests {
    use super::parse;
    use crate::query::backtrace::debuggers::summary;

    #[test]
    fn samples_are_read_with_and_without_lines_and_chains() {
        let traces = parse(
            "dd 18620  1098.243312:    5000000 cpu-clock:
             \tffffffff81e0 schedule+0x1 ([kernel.kallsyms])
             \t1191 A<int, long>::operator++0x21 (inlined)
             \t1149 [unknown] (/my (old) dir/app)
               app[1149]
             \t116b main+0x1f (/app)
               a.cc:3

             dd 18620  1098.243312:    5000000 cpu-clock:  55860965f191 f+0x21 (/app)",
        );
        assert_eq!(Vec::from_iter(traces.iter().map(|it| it.frames.len())), [4, 1]);
        let wanted = [
            "schedule|[kernel.kallsyms]",
            "A<int, long>::operator+|/my (old) dir/app",
            "|/my (old) dir/app",
            "main|a.cc|3",
            "f|/app",
        ];
        assert_eq!(summary(traces), wanted);
    }
}
