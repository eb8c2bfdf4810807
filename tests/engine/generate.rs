//! Random weights, systems and sets of configurations.

use std::borrow::Cow;
use std::hash::Hash;

use fastrand::Rng;
use pdsan::algebra::*;
use pdsan::pushdown::{Automaton, Control, RuleId, State, Symbol, System, Weights};

/// An algebra whose weights can be drawn at random.
pub trait Sampled: FlowAlgebra<Weight: Eq + Hash> {
    fn sample(&self, random: &mut Rng) -> Self::Weight;

    fn joined(&self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight {
        let mut both = a.clone();
        self.combine(&mut both, b);
        both
    }

    fn is_below(&self, a: &Self::Weight, b: &Self::Weight) -> bool {
        self.joined(b, a) == *b
    }
}

pub const FACTS: u32 = 3;

fn facts(random: &mut Rng, one_in: u8) -> FactSet {
    (0..FACTS).filter(|_| random.u8(..one_in) == 0).collect()
}

fn kill_gen(random: &mut Rng) -> KillGen {
    let kills_everything = random.u8(..6) == 0;
    KillGen::new(facts(random, if kills_everything { 1 } else { 3 }), facts(random, 4))
}

impl Sampled for MayKillGen {
    fn sample(&self, random: &mut Rng) -> KillGen {
        kill_gen(random)
    }
}

impl Sampled for MustKillGen {
    fn sample(&self, random: &mut Rng) -> KillGen {
        kill_gen(random)
    }
}

impl Sampled for Boolean {
    fn sample(&self, random: &mut Rng) -> bool {
        random.bool()
    }
}

impl Sampled for ShortestPath {
    fn sample(&self, random: &mut Rng) -> Option<u64> {
        (random.u8(..10) > 0).then(|| random.u64(..5))
    }
}

impl Sampled for Relations {
    fn sample(&self, random: &mut Rng) -> Relation {
        let changed = facts(random, 2);
        Relation::new(facts(random, 6), changed.iter().map(|fact| (fact, facts(random, 3))))
    }
}

impl Sampled for LinearConstants {
    fn sample(&self, random: &mut Rng) -> Linear {
        let factor = random.choice([0, 1, 1, 1, -1, 2, 3, 1 << 32, i64::MIN]).unwrap();
        let function = Linear::new(factor, random.choice([0, 0, 1, -1, 4, i64::MIN]).unwrap());
        if random.u8(..20) == 0 { Linear::UNKNOWN } else { function }
    }
}

impl Sampled for CopyConstants {
    fn sample(&self, random: &mut Rng) -> Copies {
        let assigned = facts(random, 3);
        Copies::new(assigned.iter().map(|variable| match random.u8(..8) {
            0 => (variable, CopySource::UNKNOWN),
            1..4 => (variable, CopySource::constant(random.i64(..2).signum())),
            _ => (variable, CopySource::variable(random.u32(..FACTS))),
        }))
    }
}

impl Sampled for Intervals {
    fn sample(&self, random: &mut Rng) -> Interval {
        let (low, width) = (random.i64(-2..3), random.i64(0..2));
        let mut end = |bound| (random.u8(..12) > 0).then_some(bound);
        Interval::new(end(low), end(low + width))
    }
}

impl Sampled for Prefixes {
    fn sample(&self, random: &mut Rng) -> PrefixSet {
        self.sequences([(0..random.u8(..3)).map(|_| random.u32(..2)).collect()])
    }
}

/// Constant propagation modulo 3, where 0 is "no value" and 4 is "any".
pub fn residues() -> MonotoneFramework<u8> {
    let join = |&a: &u8, &b: &u8| if a == 0 || b == 0 || a == b { a.max(b) } else { 4 };
    MonotoneFramework::new(0..5, join).unwrap()
}

impl Sampled for MonotoneFramework<u8> {
    fn sample(&self, random: &mut Rng) -> Transfer {
        let table = [0, random.u8(1..4), random.u8(1..4), random.u8(1..4), 4];
        self.transfer(|&value| table[value as usize]).unwrap()
    }
}

pub const CONTROLS: usize = 2;
pub const SYMBOLS: usize = 3;

pub fn control(random: &mut Rng) -> Control {
    Control::new(random.usize(..CONTROLS))
}

pub fn stack(random: &mut Rng, length: usize) -> Vec<Symbol> {
    (0..length).map(|_| Symbol::new(random.usize(..SYMBOLS))).collect()
}

/// A system with recursion and long rules, and a weight for each rule.
pub fn system<A: Sampled>(algebra: &A, random: &mut Rng) -> (System, Vec<A::Weight>) {
    let mut system = System::new();
    for _ in 0..random.usize(6..13) {
        let length = random.choice([0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 4]).unwrap();
        let from = (control(random), stack(random, 1)[0]);
        system.add_rule(from, control(random), &stack(random, length));
    }
    let weights = system.rules().map(|_| algebra.sample(random)).collect();
    (system, weights)
}

/// Kill/gen weights in which a call hides one fact of its callee and may rename it to another.
pub struct Scoped<'a> {
    pub system: &'a System,
    pub weights: Vec<KillGen>,
}

impl Weights<MayKillGen> for Scoped<'_> {
    fn rule(&self, rule: RuleId) -> Cow<'_, KillGen> {
        Cow::Borrowed(&self.weights[rule.index()])
    }

    fn returned<'a>(&'a self, push: RuleId, callee: &'a KillGen) -> Cow<'a, KillGen> {
        let word = self.system.rule(push).word;
        let [local, argument] = [0, 1].map(|at| word[at].index() as u32 % FACTS);
        let (mut killed, mut generated) = (callee.killed().clone(), callee.generated().clone());
        killed.remove(local);
        if generated.remove(local) && argument != local {
            generated.insert(argument);
        }
        Cow::Owned(KillGen::new(killed, generated))
    }
}

/// A regular set that the tests can read for themselves. States below [`CONTROLS`] are the
/// control locations, and an edge with no symbol reads any.
#[derive(Debug)]
pub struct Set {
    edges: Vec<(usize, Option<Symbol>, usize)>,
    accepting: Vec<usize>,
}

impl Set {
    const STATES: usize = CONTROLS + 2;

    pub fn random(random: &mut Rng) -> Self {
        // A walk from a control location, so that the set is not empty, and then some stray edges.
        let mut end = control(random).index();
        let mut edges = Vec::new();
        let (walk, stray) = (random.usize(..3), random.usize(..4));
        for step in 0..walk + stray {
            let symbol = (random.u8(..4) > 0).then(|| stack(random, 1)[0]);
            if step < walk {
                edges.push((std::mem::replace(&mut end, CONTROLS + step), symbol, end));
            } else {
                edges.push((random.usize(..Self::STATES), symbol, random.usize(..Self::STATES)));
            }
        }
        Self {
            edges,
            accepting: [end]
                .into_iter()
                .chain(Some(random.usize(..8)).filter(|&also| also < Self::STATES))
                .collect(),
        }
    }

    pub fn automaton(&self, system: &System) -> Automaton {
        let mut automaton = Automaton::new(system);
        let mut states: Vec<State> =
            (0..CONTROLS).map(|index| Control::new(index).into()).collect();
        states.resize_with(Self::STATES, || automaton.add_state());
        for &(from, symbol, to) in &self.edges {
            match symbol {
                Some(symbol) => automaton.add_transition(states[from], symbol, states[to]),
                None => automaton.add_any_transition(states[from], states[to]),
            }
        }
        self.accepting.iter().for_each(|&state| automaton.accept(states[state]));
        automaton
    }

    pub fn contains(&self, control: Control, stack: &[Symbol]) -> bool {
        let ends = stack.iter().fold(1 << control.index(), |states, &symbol| {
            let edges = self.edges.iter().filter(|edge| edge.1.is_none_or(|only| only == symbol));
            edges.fold(0u32, |next, &(from, _, to)| next | (states >> from & 1) << to)
        });
        self.accepting.iter().any(|state| ends >> state & 1 == 1)
    }

    /// The members with stacks of this length.
    pub fn members(&self, length: u32) -> impl Iterator<Item = (Control, Vec<Symbol>)> {
        let all = (0..CONTROLS * SYMBOLS.pow(length)).map(move |code| {
            let digit = |place| Symbol::new(code / CONTROLS / SYMBOLS.pow(place) % SYMBOLS);
            (Control::new(code % CONTROLS), (0..length).map(digit).collect::<Vec<_>>())
        });
        all.filter(|(control, stack)| self.contains(*control, stack))
    }
}
