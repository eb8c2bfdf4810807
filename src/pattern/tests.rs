use std::collections::BTreeSet;

use super::parse::quote_if_needed;
use super::syntax::Node;
use super::*;

fn atoms(text: &str) -> Vec<String> {
    Pattern::parse("test", text).unwrap().atoms.into_iter().map(|atom| atom.text).collect()
}

#[test]
fn names_keep_their_own_punctuation() {
    for name in [
        "parse.c:42:7",
        "my project (old)/café.c:3",
        "std::map<int, std::pair<a, b> >::find(int const&, char*) const:12",
        "(anonymous namespace)::run",
        "main::{lambda(int, int)#1}::operator()",
        "A::operator,",
        "A::operator,(int)",
        "A::operator|:3",
        "A::operator||",
        "A::operator<",
        "A::operator<<int, long>",
        "operator<< <a, b>",
        "A::operator->",
        "A::operator>>=",
        "f<(1<2), 3>",
        "<[T; 3] as Call<fn() -> u8, u8>>::call",
        "lua_*",
    ] {
        assert_eq!(atoms(&format!("main, {name} ;({name}|(x))*")), ["main", name, name, "x"]);
    }
    assert_eq!(atoms("main,operator,leaf"), ["main", "operator", "leaf"]);
    assert_eq!(atoms(r#""a,b.c:3","say ""hi""""#), ["a,b.c:3", r#"say "hi""#]);
}

#[test]
fn errors_point_at_the_place() {
    for (text, column, message) in [
        ("", 1, "expected a name"),
        ("main,,f", 6, "expected a name"),
        ("main,", 6, "expected a name"),
        ("main,(a,b", 6, "`(` is never closed"),
        ("main,a)", 7, "closes nothing"),
        ("(a|)", 4, "expected a name"),
        ("(a)b", 4, "expected `,`"),
        ("é,f<int,g", 4, "`<` is never closed"),
        ("\"a", 1, "never closed"),
    ] {
        let error = Pattern::parse("test", text).unwrap_err();
        assert_eq!(error.column(), column, "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn limits_refuse_only_what_is_far_beyond_real_use() {
    let refusal = |text: String| Pattern::parse("test", &text).unwrap_err().to_string();
    assert!(refusal("(".repeat(100_000)).contains("nest deeper"));
    assert!(refusal("a".repeat(5 << 20)).contains("longer than"));
    assert!(refusal("(a)?,".repeat(100_000) + "a").contains("too large"));
    let deep = Pattern::parse("test", &("walk:12,".repeat(100_000) + "leaf")).unwrap();
    assert_eq!(Nfa::new(&deep, Direction::RightToLeft).state_count(), 100_002);
}

#[test]
fn elements_are_the_parts_of_the_outermost_sequence() {
    let text = "p: main , (a,b)+ ,...";
    let pattern = Pattern::parse_from("test", text, 2).unwrap();
    let parts: Vec<&str> = pattern.elements.iter().map(|span| &text[span.clone()]).collect();
    assert_eq!(parts, ["main", "(a,b)+", "..."]);
}

fn fits(pattern: &Pattern, label: Label, symbol: &str) -> bool {
    match label {
        Label::Any => true,
        Label::Atom(atom) => pattern.atoms[atom].text == symbol,
    }
}

/// A naive matcher: the indices in `word` where `node` can end if it starts at an index in `from`.
fn ends(pattern: &Pattern, node: &Node, word: &[&str], from: BTreeSet<usize>) -> BTreeSet<usize> {
    match node {
        Node::Symbol(label) => from
            .into_iter()
            .filter(|&at| word.get(at).is_some_and(|symbol| fits(pattern, *label, symbol)))
            .map(|at| at + 1)
            .collect(),
        Node::Sequence(parts) => parts.iter().fold(from, |at, part| ends(pattern, part, word, at)),
        Node::Choice(options) => {
            options.iter().flat_map(|option| ends(pattern, option, word, from.clone())).collect()
        }
        Node::Repeat { body, may_skip, may_loop } => {
            let mut reached = ends(pattern, body, word, from.clone());
            for _ in 0..if *may_loop { word.len() } else { 0 } {
                reached.extend(ends(pattern, body, word, reached.clone()));
            }
            reached.extend(from.into_iter().filter(|_| *may_skip));
            reached
        }
    }
}

fn runs<'a>(pattern: &Pattern, direction: Direction, word: impl Iterator<Item = &'a str>) -> bool {
    let nfa = Nfa::new(pattern, direction);
    let states = word.fold(BTreeSet::from([Nfa::START]), |states, symbol| {
        let moves = states.into_iter().flat_map(|state| nfa.transitions(state));
        moves.filter(|&(label, _)| fits(pattern, label, symbol)).map(|(_, next)| next).collect()
    });
    states.into_iter().any(|state| nfa.accepts(state))
}

fn random_pattern(random: &mut fastrand::Rng, depth: u32) -> String {
    if depth == 0 || random.u8(..4) == 0 {
        return random.choice(["a", "b", "a", "b", "*", "..."]).unwrap().to_owned();
    }
    let (left, right) = (random_pattern(random, depth - 1), random_pattern(random, depth - 1));
    let between = random.choice([",", ";", "|"]).unwrap();
    format!("({left}{between}{right}){}", random.choice(["", "", "*", "+", "?"]).unwrap())
}

#[test]
fn the_automaton_accepts_the_language_in_both_directions() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..500 {
        let text = random_pattern(&mut random, 3);
        let pattern = Pattern::parse("test", &text).unwrap();
        for length in 0..6 {
            let word: Vec<&str> = (0..length).map(|_| random.choice(["a", "b"]).unwrap()).collect();
            let wanted = ends(&pattern, &pattern.root, &word, [0].into()).contains(&length);
            let forwards = runs(&pattern, Direction::LeftToRight, word.iter().copied());
            let backwards = runs(&pattern, Direction::RightToLeft, word.iter().rev().copied());
            assert_eq!((forwards, backwards), (wanted, wanted), "{text} on {word:?}");
        }
    }
}

#[test]
fn any_text_parses_or_is_refused_and_can_be_quoted() {
    let pieces: Vec<&str> = "a é operator ( ) < > [ ] { } , ; | * + ? ... : :: - \" \n"
        .split(' ')
        .chain([" "])
        .collect();
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..20_000 {
        let text: String =
            (0..random.usize(1..9)).map(|_| *random.choice(&pieces).unwrap()).collect();
        match Pattern::parse("test", &text) {
            Ok(pattern) => assert!(Nfa::new(&pattern, Direction::LeftToRight).state_count() > 1),
            Err(error) => assert!(error.column() <= text.chars().count() + 1),
        }
        assert_eq!(atoms(&format!("x,{},y", quote_if_needed(&text))), ["x", &text, "y"]);
    }
}
