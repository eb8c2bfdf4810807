//! Random text from grammars in the format that `testdata/execution/grammar/core.txt` describes.

use std::collections::HashMap;

use fastrand::Rng;

/// Every grammar's text for these goes into the program, where other symbols stand for one choice.
const JOINED: [&str; 5] = ["declarations", "locals", "setup", "round", "finish"];
/// Below this depth the first choice is taken, which leads to an end.
const DEEP: usize = 6;

/// One `$program`, with the choices of all these grammars.
pub fn derive(texts: &[&'static str], random: Rng) -> String {
    let mut symbols: HashMap<&str, Vec<&str>> = HashMap::new();
    for section in texts.iter().flat_map(|text| text.split("\n%% ").skip(1)) {
        let (symbol, body) = section.split_once('\n').expect("a section has a body");
        symbols.entry(symbol).or_default().push(body);
    }
    let mut generator = Generator { symbols, random, text: String::new() };
    generator.expand("$program", 0);
    generator.text
}

struct Generator {
    /// For each symbol, its section in each grammar that has one.
    symbols: HashMap<&'static str, Vec<&'static str>>,
    random: Rng,
    text: String,
}

impl Generator {
    fn expand(&mut self, template: &str, depth: usize) {
        let mut pieces = template.split('$');
        self.text.extend(pieces.next());
        for piece in pieces {
            let end = piece.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(piece.len());
            let (symbol, rest) = piece.split_at(end);
            let sections = self.symbols.get(symbol).cloned().unwrap_or_default();
            if JOINED.contains(&symbol) {
                sections.iter().for_each(|section| self.expand(&format!("{section}\n"), depth));
            } else {
                assert!(!sections.is_empty(), "no grammar has ${symbol}");
                let mut pick =
                    |count: usize| if depth > DEEP { 0 } else { self.random.usize(..count) };
                let choices = choices(sections[pick(sections.len())]);
                let choice = choices[pick(choices.len())];
                self.expand(choice, depth + 1);
            }
            self.text += rest;
        }
    }
}

/// One on each line; an indented line continues the one before it. `#` begins a comment.
fn choices(section: &str) -> Vec<&str> {
    let starts = section
        .match_indices('\n')
        .map(|it| it.0 + 1)
        .filter(|&at| !section[at..].starts_with(' '));
    let bounds: Vec<usize> = [0].into_iter().chain(starts).chain([section.len()]).collect();
    let all = bounds.windows(2).map(|bounds| section[bounds[0]..bounds[1]].trim());
    all.filter(|choice| !choice.is_empty() && !choice.starts_with('#')).collect()
}
