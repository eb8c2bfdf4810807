//! post*: the configurations that can be reached from a set.

use std::ops::{ControlFlow, Range};

use super::equations::Form;
use super::pair_map::PairMap;
use super::saturation::{Action, Saturation, Step};
use super::{
    Automaton, Control, Direction, Label, RuleId, Saturated, State, Symbol, System, Transition,
};
use crate::graph::Adjacency;

/// The configurations reachable from `sources`, with the constraints on the weights of those paths.
/// Along an accepting run of the automaton, weights multiply in reverse: bottom of the stack first.
pub fn post_star(system: &System, sources: &Automaton) -> Saturated {
    let _span = tracing::info_span!("post*").entered();
    let mut search = Search::new(system, sources);
    search.run();
    search.saturation.finish(Direction::Post, search.entered)
}

/// The right-hand side of a rule that is generated during [`post_star_on_demand`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Successor {
    Pop(Control),
    Swap(Control, Symbol),
    Push(Control, [Symbol; 2]),
    /// Replaces the whole stack with the symbol, on top of any stack that the initial automaton
    /// accepts from the given state.
    Restart(Control, Symbol, State),
}

/// post* of a system that is too large to build up front. `rules` generates the rules for one head
/// `⟨p, γ⟩`. It is called once for each head that is reached, in breadth-first order.
///
/// Saturation stops early if `rules` returns `Break`, or once there are `most_constraints`
/// constraints. The returned flag is true if saturation ran to completion.
pub(crate) fn post_star_on_demand(
    sources: &Automaton,
    most_constraints: usize,
    mut rules: impl FnMut(Control, Symbol, &mut Vec<Successor>) -> ControlFlow<()>,
) -> (Saturated, bool) {
    let mut search = Search::new(&System::new(), sources);
    let (mut successors, mut of_head) = (Vec::new(), Vec::<Option<Range<u32>>>::new());
    let mut id = 0;
    while let Some(&next) = search.saturation.table.transitions.get(id as usize)
        && search.saturation.constraint_count() < most_constraints
    {
        search.meet(id, next);
        if let (Some(control), Label::Symbol(top)) = (next.from.control(), next.label) {
            let head = search.saturation.table.add_head(next.from, next.label) as usize;
            of_head.resize(of_head.len().max(head + 1), None);
            if of_head[head].is_none() {
                let first = successors.len() as u32;
                if rules(control, top, &mut successors).is_break() {
                    break;
                }
                of_head[head] = Some(first..successors.len() as u32);
            }
            for index in of_head[head].clone().unwrap_or_default() {
                let (to, action, below) = match successors[index as usize] {
                    Successor::Pop(to) => (to, Action::Pop, next.to),
                    Successor::Swap(to, top) => (to, Action::Swap(top), next.to),
                    Successor::Push(to, [top, below]) => {
                        (to, Action::Push { top, below, merge: None }, next.to)
                    }
                    Successor::Restart(to, top, below) => (to, Action::Swap(top), below),
                };
                let step = Step { from: next.from, top, to: to.into(), action, weight: None };
                search.apply(step, id, below);
            }
        }
        id += 1;
    }
    let is_complete = id as usize == search.saturation.table.transitions.len();
    (search.saturation.finish(Direction::Post, search.entered), is_complete)
}

/// The processed transitions into and out of one state that is not a control location.
#[derive(Clone, Default)]
struct Junction {
    /// The ε-transitions into the state, which stand for returns from a callee.
    returns: Vec<u32>,
    /// The transitions out of the state, which stand for the callers to return to.
    callers: Vec<u32>,
}

struct Search {
    saturation: Saturation,
    /// The state `q(p′, γ′)` for each symbol and control location that a push leads to.
    entered: PairMap,
    junctions: Vec<Junction>,
    /// For each transition created by a push, the rule whose merge function applies on return.
    merges: Vec<Option<RuleId>>,
}

impl Search {
    fn new(system: &System, sources: &Automaton) -> Self {
        let mut search = Self {
            saturation: Saturation::new(system, sources),
            entered: PairMap::default(),
            junctions: Vec::new(),
            merges: Vec::new(),
        };
        search.seed(system.symbol_count());
        search
    }

    /// Adds the initial transitions. A pop may expose any symbol, so each wildcard transition is
    /// expanded for every known symbol. The wildcard itself remains for all other symbols.
    fn seed(&mut self, symbols_in_rules: usize) {
        let initial = std::mem::take(&mut self.saturation.initial.transitions);
        let symbols = initial.iter().fold(symbols_in_rules, |count, edge| match edge.label {
            Label::Symbol(symbol) => count.max(symbol.index() + 1),
            Label::Any | Label::Epsilon => count,
        });
        for Transition { from, label, to } in initial {
            self.saturation.seed(from, label, to);
            if label == Label::Any {
                for symbol in (0..symbols).map(Symbol::new) {
                    self.saturation.seed(from, Label::Symbol(symbol), to);
                }
            }
        }
    }

    fn run(&mut self) {
        let Saturation { steps, table, .. } = &mut self.saturation;
        let heads: Vec<u32> =
            steps.iter().map(|step| table.add_head(step.from, Label::Symbol(step.top))).collect();
        let head_count = heads.iter().max().map_or(0, |&last| last as usize + 1);
        let steps_at = Adjacency::new(head_count, heads.iter().copied().zip(0..));

        let mut id = 0;
        while let Some(&next) = self.saturation.table.transitions.get(id as usize) {
            self.meet(id, next);
            let head = self.saturation.table.head(next.from, next.label);
            if let Some(head) = head.filter(|&head| (head as usize) < head_count) {
                for &step in steps_at.of(head as usize) {
                    self.apply(self.saturation.steps[step as usize], id, next.to);
                }
            }
            id += 1;
        }
    }

    /// Combines a new ε-transition (a return) with its callers, or a new caller with known returns.
    #[inline]
    fn meet(&mut self, id: u32, next: Transition) {
        if next.label == Label::Epsilon {
            self.junction(next.to).returns.push(id);
            for index in 0..self.junction(next.to).callers.len() {
                let caller = self.junction(next.to).callers[index];
                self.resume(caller, id);
            }
        } else if next.from.control().is_none() {
            self.junction(next.from).callers.push(id);
            for index in 0..self.junction(next.from).returns.len() {
                let exit = self.junction(next.from).returns[index];
                self.resume(id, exit);
            }
        }
    }

    /// Applies the rule `step` to `transition`, which is `p –γ→ q`. Below, `h` is that transition's
    /// weight, `h(t)` the weight of transition `t`, and `f(r)` the rule's weight.
    fn apply(&mut self, step: Step, transition: u32, q: State) {
        let (from, label) = match step.action {
            // ⟨p, γ⟩ ↪ ⟨p′, ε⟩ gives h ⊗ f(r) ⊑ h(p′ –ε→ q)
            Action::Pop => (step.to, Label::Epsilon),
            // ⟨p, γ⟩ ↪ ⟨p′, γ′⟩ gives h ⊗ f(r) ⊑ h(p′ –γ′→ q)
            Action::Swap(top) => (step.to, Label::Symbol(top)),
            // ⟨p, γ⟩ ↪ ⟨p′, γ′γ″⟩ gives h ⊗ f(r) ⊑ h(q(p′, γ′) –γ″→ q)
            Action::Push { top, below, .. } => (self.enter(step.to, top), Label::Symbol(below)),
        };
        let form = step.weight.map_or(Form::Product, Form::RuleLast);
        let derived = Transition { from, label, to: q };
        let derived = self.saturation.derive(form, [Some(transition), None], derived) as usize;
        if let Action::Push { merge, .. } = step.action {
            self.merges.resize(self.merges.len().max(derived + 1), None);
            self.merges[derived] = merge;
        }
    }

    /// Returns the state `q(p′, γ′)` for a push. A new state gets 1 ⊑ h(p′ –γ′→ q(p′, γ′)).
    fn enter(&mut self, control: State, top: Symbol) -> State {
        self.entered.get(top.0, control.0).map(State).unwrap_or_else(|| {
            let state = self.saturation.initial.add_state();
            self.entered.get_or_insert(top.0, control.0, state.0);
            self.saturation.seed(control, Label::Symbol(top), state);
            state
        })
    }

    /// p –ε→ q′ –γ→ q gives h(q′ –γ→ q) ⊗ returned(r, h(p –ε→ q′)) ⊑ h(p –γ→ q)
    fn resume(&mut self, caller: u32, exit: u32) {
        let transitions = &self.saturation.table.transitions;
        let from = transitions[exit as usize].from;
        let resumed = Transition { from, ..transitions[caller as usize] };
        let merge = self.merges.get(caller as usize).copied().flatten();
        let callee = self.saturation.returned(merge, exit);
        self.saturation.derive(Form::Product, [Some(caller), Some(callee)], resumed);
    }

    fn junction(&mut self, state: State) -> &mut Junction {
        let index = state.index() / 2;
        self.junctions.resize_with(self.junctions.len().max(index + 1), Junction::default);
        &mut self.junctions[index]
    }
}
