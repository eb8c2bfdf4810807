use std::collections::BTreeSet;
use std::process::Command;

use super::*;
use crate::frontend::{LoadOptions, load};
use crate::program::{Op, Point, Program};

struct Fixture {
    program: Program,
    index: FrameIndex,
}

impl Fixture {
    fn new(flags: &str, sources: &[&str]) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let compile = |source: &&str| {
            let bitcode = scratch.path().join(source).with_extension("bc");
            let status = Command::new(std::env::var("CLANG").unwrap_or("clang-22".into()))
                .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/stacks"))
                .args(flags.split(' ').chain(["-w", "-c", "-emit-llvm", source, "-o"]))
                .arg(&bitcode)
                .status();
            assert!(status.expect("the tests need clang-22, or $CLANG").success());
            bitcode
        };
        let inputs: Vec<_> = sources.iter().map(compile).collect();
        let program = load(&inputs, &LoadOptions::default()).unwrap();
        Self { index: FrameIndex::new(&program), program }
    }

    fn set(&self, text: &str) -> Result<StackSet<'_>, QueryError> {
        StackSet::parse(&self.program, &self.index, text)
    }

    fn top_lines(&self, text: &str) -> Vec<u32> {
        let set = self.set(text).unwrap_or_else(|error| panic!("{error}"));
        set.tops().iter().map(|(point, _)| Position::of(&self.program, *point).line).collect()
    }

    fn points(&self) -> impl Iterator<Item = Point> {
        self.program.functions.iter_enumerated().flat_map(|(function, body)| {
            let instructions = body.instructions.indices().skip(body.prologue_len as usize);
            instructions.map(move |instruction| Point { function, instruction })
        })
    }

    fn calls(&self) -> impl Iterator<Item = Point> {
        self.points().filter(|point| {
            let function = &self.program.functions[point.function];
            matches!(function.instructions[point.instruction].op, Op::Call(_))
        })
    }

    /// For a two-frame pattern, the call sites that match the outer frame. The flag is true if the
    /// match is by name and not by wildcard.
    fn callers(&self, text: &str) -> Vec<(Point, bool)> {
        let set = self.set(text).unwrap_or_else(|error| panic!("{error}"));
        let mut callers = BTreeSet::new();
        for call in self.calls() {
            set.step(set.tops()[0].1.state, call, |step| {
                callers.extend(set.accepts(step.state).then_some((call, step.is_named)));
            });
        }
        callers.into_iter().collect()
    }

    fn spelt_callers(&self, text: &str) -> Vec<String> {
        let spell = |(call, _)| frame_text(&self.program, &self.index, call, false);
        self.callers(text).into_iter().map(spell).collect()
    }
}

#[test]
fn functions_answer_to_their_many_names() {
    let names = Fixture::new("-g", &["names.cc"]);
    for (text, lines) in [
        ("db::Open", &[18, 19][..]),
        ("Open", &[18, 19]),
        ("db::Open(int)", &[18]),
        ("db::Open(const db::Slice &, const char *)", &[19]),
        ("Open(Slice const&,char const*):19", &[19]),
        ("_ZN2db4OpenEi", &[18]),
        ("db::Table::Get", &[21, 21]),
        ("db::Table<int,long>::Get", &[21]),
        ("db::Slice::operator<", &[10]),
        ("db::Slice::operator,", &[11]),
        ("(hidden|db::Slice::operator|)", &[12, 27]),
        ("db::Slice::operator*", &[13]),
        ("Slice::operator()", &[14]),
        ("Slice::operator()(int, int)", &[14]),
        ("db::Describe", &[23]),
        ("hidden", &[27]),
        ("(anonymous namespace)::hidden", &[27]),
        ("other_name", &[30]),
        ("db::O*n", &[18, 19]),
        ("stacks/names.cc:18", &[18]),
    ] {
        let mut found = names.top_lines(text);
        found.sort_unstable();
        assert_eq!(found, lines, "{text}");
    }
    let refusal = |text| names.set(text).unwrap_err().to_string();
    assert!(refusal("db::Opne").contains("did you mean `db::Open`"));
    assert!(refusal("Descibe").contains("did you mean `Describe`"));
    assert!(refusal("db::Open(long)").contains("`db::Open(int)`"));
    assert!(refusal("_Znwm").contains("no body"));
}

#[test]
fn lines_name_stops_and_calls() {
    let lines = Fixture::new("-g", &["lines.c", "twin.c"]);
    assert_eq!(lines.top_lines("helper"), [6, 4]);
    assert_eq!(lines.top_lines("helper:6"), [6, 6]);
    assert_eq!(lines.top_lines("twin.c:helper"), [4]);
    assert_eq!(lines.top_lines("lines.c:3"), [6], "a function's first line is its entry");
    assert_eq!(lines.top_lines("main,wrapper:9"), [9]);
    assert_eq!(lines.spelt_callers("main:12,helper"), ["main:12:15", "main:12:27"]);
    assert_eq!(lines.spelt_callers("lines.c:12:27,helper"), ["main:12:27"]);
    assert_eq!(lines.spelt_callers("main,wrapper,helper"), ["main:14,wrapper:9"]);
    assert!(lines.spelt_callers("main:14,helper").contains(&"main:14,wrapper:9".to_owned()));
    assert!(lines.callers("wrapper,helper").is_empty());
    assert!(lines.callers("*,helper").iter().all(|(_, is_named)| !is_named));
    assert!(lines.callers("m*,helper").iter().all(|(_, is_named)| *is_named));
    for (text, message) in [
        ("twin.c:5", "no code at line 5; the nearest lines with code are 4 and 6"),
        ("lines.c:99", "the nearest line with code is 14"),
        ("main:13,helper", "the nearest lines with a call are 12 and 14"),
        ("main:12:16,helper", "the nearest columns with a call are 15 and 27"),
        ("line.c:6", "did you mean `lines.c`"),
        ("ines.c:6", "no source file"),
        ("lines.c", "add a line"),
        ("main,helper+", "did you mean `(helper)+`"),
    ] {
        let refusal = lines.set(text).unwrap_err().to_string();
        assert!(refusal.contains(message), "{text}: {refusal}");
    }
}

#[test]
fn every_point_s_text_parses_back() {
    for (flags, sources) in [
        ("-g", &["names.cc"][..]),
        ("-g -O2", &["names.cc"]),
        ("-O0", &["names.cc"]),
        ("-g", &["lines.c", "twin.c"]),
    ] {
        let fixture = Fixture::new(flags, sources);
        let Fixture { program, index } = &fixture;
        for call in fixture.calls() {
            let text = frame_text(program, index, call, false) + ",main";
            let set = fixture.set(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
            let mut is_accepted = false;
            set.step(set.tops()[0].1.state, call, |step| is_accepted |= set.accepts(step.state));
            assert!(is_accepted, "{text}");
        }
        for point in fixture.points() {
            let text = frame_text(program, index, point, true);
            let set = fixture.set(&text).unwrap_or_else(|error| panic!("{text}: {error}"));
            // Of the instructions at one line and column, only one can be named.
            let at = Position::of(program, point);
            let is_entry = point.instruction == program.functions[point.function].entry_point();
            let fits = |top: Point| match at.column {
                _ if is_entry && flags == "-g" => top == point,
                1.. if flags == "-g" => {
                    top.function == point.function && Position::of(program, top) == at
                }
                _ => top.function == point.function,
            };
            let mut tops = set.tops().iter();
            assert!(
                tops.any(|(top, step)| set.accepts(step.state) && fits(*top)),
                "{flags}: {text} for {at}"
            );
        }
    }
}
