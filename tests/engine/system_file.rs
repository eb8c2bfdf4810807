//! Hand-written systems, from text to answer.

use pdsan::pushdown::Direction;
use pdsan::system_file::{Question, SystemFile};
use serde_json::{Value, json};

/// The weight as text and as JSON, which both directions must agree on.
pub fn answer(text: &str, from: &str, to: &str) -> (String, Value) {
    let system = SystemFile::parse("test", text).unwrap_or_else(|error| panic!("{error}"));
    let [post, pre] = [Direction::Post, Direction::Pre].map(|direction| {
        let mut question = Question::new(&[from], &[to]);
        question.direction = direction;
        let answer = system.answer(&question).unwrap_or_else(|error| panic!("{error}"));
        let json: Value = serde_json::from_str(&answer.to_json()).unwrap();
        assert_eq!(json["version"], 1);
        (answer.to_string().trim_end().to_owned(), json["weight"].clone())
    });
    assert_eq!(post, pre);
    post
}

/// An algebra, and the weights of two alternative rules and of one that follows them.
fn diamond(algebra: &str, [left, right, last]: [&str; 3]) -> String {
    format!(
        "algebra {algebra}\n<p, a> -> <p, b> {left}\n<p, a> -> <q, c b> {right}\n<q, c> -> <p>\n<p, b> -> <p> {last}"
    )
}

fn examples() -> Vec<(String, &'static str, Value)> {
    let signs =
        json!({"negative": "negative", "zero": "zero", "positive": "negative", "any": "any"});
    [
        ("boolean", ["false", "true", ""], "true", json!(true)),
        ("boolean", ["", "", "0"], "false", json!(false)),
        ("shortest", ["3", "inf", "4"], "7", json!(7)),
        (
            "kill-gen",
            ["kill x y gen z", "gen w kill x", "gen v"],
            "kill x gen v w z",
            json!({"kill": ["x"], "gen": ["v", "w", "z"]}),
        ),
        (
            "kill-gen",
            ["kill x", "identity", "kill gen"],
            "identity",
            json!({"kill": [], "gen": []}),
        ),
        (
            "must-kill-gen",
            ["gen a*b, c", "gen a*b kill d", ""],
            "kill d gen a*b",
            json!({"kill": ["d"], "gen": ["a*b"]}),
        ),
        (
            "relations",
            ["gen s", "", "kill y flow x->y s->t"],
            "kill y gen s t flow x->y",
            json!({"kill": ["y"], "gen": ["s", "t"], "flow": [["x", "y"]]}),
        ),
        ("linear", ["2*l+1", "1 + l*2", "-l - 3"], "-2*l-4", json!({"factor": -2, "offset": -4})),
        (
            "linear",
            ["2l+1", "l-2", ""],
            "-5 if l = -3, otherwise not constant",
            json!({"input": -3, "value": -5}),
        ),
        ("linear", ["1", "2", "l"], "not constant", json!("not constant")),
        ("linear", ["?", "2", "-9"], "-9", json!({"factor": 0, "offset": -9})),
        (
            "copy",
            ["x=5 z=1", "x=w, z=?", "y=x"],
            "x=5|w y=5|w z=?",
            json!({"x": [5, "w"], "y": [5, "w"], "z": ["?"]}),
        ),
        (
            "signs",
            ["square", "negate square", "negate"],
            "negative->negative zero->zero positive->negative any->any",
            signs,
        ),
        ("intervals", ["-1", "[2, inf]", "+1"], "[0, inf]", json!({"low": 0, "high": null})),
        (
            "prefixes 2",
            ["a b c | ε", "b", "d"],
            "d | a b ... | b d ...",
            json!([["d"], ["a", "b"], ["b", "d"]]),
        ),
    ]
    .map(|(algebra, weights, text, json)| (diamond(algebra, weights), text, json))
    .into()
}

#[test]
fn every_algebra_is_read_and_printed() {
    for (system, text, json) in examples() {
        assert_eq!(answer(&system, "p: a", "p:"), (text.to_owned(), json), "{system}");
    }
}

#[test]
fn sets_use_the_whole_pattern_language() {
    let system =
        "algebra shortest\n<p,a>-><p,a b> 1 # grows\r\n\n  <p, a> -> <q, ε>  10\n<q, b> -> <q> 100";
    for (from, to, length) in [
        ("p: a", "p: a,(b)+", "1"),
        ("p: a", "p: *,*,*", "2"),
        ("p: a", "q: ε", "10"),
        ("p: a", "*: b,...", "11"),
        ("p|q: (a|b),b", "q:", "110"),
        ("p: a,b,bottom", "q: bottom", "110"),
        ("p: a,...", "q: a", "10"),
        ("p: a", "q: a,...", "no path"),
    ] {
        assert_eq!(answer(system, from, to).0, length, "{from} to {to}");
    }
}

#[test]
fn errors_in_a_file_point_at_the_place() {
    for (text, line, column, message) in [
        ("# nothing", 1, 1, "starts with a line `algebra NAME`"),
        ("\n<p, a> -> <p>", 2, 1, "starts with a line `algebra NAME`"),
        ("algebra killgen", 1, 9, "did you mean `kill-gen`"),
        ("algebra boolean 3", 1, 17, "expected the end of the line"),
        ("algebra prefixes 0", 1, 18, "from 1 to 64"),
        ("algebra boolean\nalgebra boolean", 2, 1, "expected a rule"),
        ("algebra boolean\n<p a> -> <p>", 2, 4, "expected `,`"),
        ("algebra boolean\n<p, a b> -> <p>", 2, 7, "the one symbol"),
        ("algebra boolean\n<é, a> <p>", 2, 8, "expected `->`"),
        ("algebra boolean\n<p, a> -> <p, b # c>", 2, 16, "found the end of the line"),
        ("algebra boolean\n<p, a> -> <p> yes", 2, 15, "`true` or `false`"),
        ("algebra shortest\n<p, a> -> <p> -3", 2, 15, "out of range"),
        ("algebra shortest\n<p, a> -> <p> 1.5", 2, 16, "found `.5`"),
        ("algebra kill-gen\n<p, a> -> <p> kil x", 2, 15, "`kill` or `gen`"),
        ("algebra linear\n<p, a> -> <p> 2*x", 2, 17, "expected `l`"),
        ("algebra linear\n<p, a> -> <p> l*l", 2, 17, "factor"),
        ("algebra copy\n<p, a> -> <p> x=y+1", 2, 17, "a number, a variable or `?`"),
        ("algebra copy\n<p, a> -> <p> x=1 x=2", 2, 19, "only one"),
        ("algebra intervals\n<p, a> -> <p> [2, 1]", 2, 15, "empty"),
    ] {
        let error = SystemFile::parse("test", text).err().expect(text);
        assert_eq!((error.line(), error.column()), (line, column), "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn errors_in_a_question_name_the_cause() {
    let system = SystemFile::parse("test", "algebra kill-gen\n<p, start> -> <p> gen fact").unwrap();
    for (from, why, message) in [
        ("start", None, "--from:1:1: expected a control location"),
        ("p| z: start", None, "--from:1:4: no rule has the control location `z`"),
        ("p: stat", None, "--from:1:4: no rule has the stack symbol `stat`; did you mean `start`?"),
        ("p: start start", None, "put commas"),
        ("p: start*", None, "`(a)*`"),
        ("p: (start", None, "--from:1:4: this `(` is never closed"),
        ("p: start", Some("fakt"), "did you mean `fact`?"),
    ] {
        let mut question = Question::new(&[from], &["p:"]);
        question.why = Some(why);
        let error = system.answer(&question).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn damaged_text_is_answered_or_refused_without_a_panic() {
    let pieces: Vec<&str> =
        "< > , -> - + * = | # : ( ) ... ? [ ] ε é \u{a0} \0 \n l a p kill gen flow 0 99999999999999999999 -9223372036854775808"
            .split(' ')
            .chain([" ", ""])
            .collect();
    let mut random = fastrand::Rng::with_seed(1);
    let examples = examples();
    let (mut answered, mut refused) = (0, 0);
    for _ in 0..20_000 {
        let system = &examples[random.usize(..examples.len())].0;
        let mut texts = [system.clone(), "p: a,(b|c)*".to_owned(), "p|q: ...".to_owned()];
        for _ in 0..random.usize(1..3) {
            let text = &mut texts[random.choice([0, 0, 0, 1, 2]).unwrap()];
            let places: Vec<usize> =
                (0..=text.len()).filter(|&at| text.is_char_boundary(at)).collect();
            let start = random.usize(..places.len());
            let end = (start + random.usize(..3)).min(places.len() - 1);
            text.replace_range(places[start]..places[end], pieces[random.usize(..pieces.len())]);
        }
        let [text, from, to] = &texts;
        let mut question = Question::new(&[from], &[to]);
        question.direction = random.choice([Direction::Post, Direction::Pre]).unwrap();
        (question.automaton, question.why) = (true, Some(None));
        match SystemFile::parse("test", text).map(|system| system.answer(&question)) {
            Ok(Ok(answer)) => answered += usize::from(answer.to_string().contains("Constraints")),
            Ok(Err(error)) => assert!(error.to_string().starts_with("--"), "{error}"),
            Err(error) => {
                let line = text.split('\n').nth(error.line() - 1).unwrap();
                assert!(error.column() <= line.chars().count() + 1, "{error}");
                refused += 1;
            }
        }
    }
    assert!(answered > 500 && refused > 500);
}
