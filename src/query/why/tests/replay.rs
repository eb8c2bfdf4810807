//! Checks a path by running its rules on a real stack, without the weights or the search's state.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use super::super::rule_path::{CallStack, Event, Move, RulePath};
use crate::analyses::{Cell, Exit, Flow, RuleEffect};
use crate::conditions::InstanceId;
use crate::graph::Worklist;
use crate::memory::{Action, CallId, Owner, Place, Target};
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::{Control, RuleId, Symbol};

type Names = BTreeSet<Cell>;
type Exits = BTreeSet<Control>;

pub(super) struct Replay<'a> {
    flow: &'a Flow,
    /// For each specialised function copy, the exits it can reach without overwriting the variable.
    exits: BTreeMap<(InstanceId, Option<Cell>), Exits>,
    /// The keys of `exits` whose values may still grow.
    unsettled: Vec<(InstanceId, Option<Cell>)>,
    rules: HashMap<(Control, Symbol), Vec<RuleId>>,
}

/// A witness to check: a path between the stack's top and an access to one variable.
pub(super) struct Claim<'a> {
    pub stack: &'a CallStack,
    pub home: usize,
    pub cell: Cell,
    pub rules: &'a RulePath,
    pub searches_forward: bool,
    /// Do not check the path for overwrites.
    pub is_lenient: bool,
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| fault.to_owned())
}

impl<'a> Replay<'a> {
    pub(super) fn new(flow: &'a Flow) -> Self {
        let mut rules = HashMap::<_, Vec<_>>::new();
        for (rule, _) in flow.graph.system.rules() {
            rules.entry(flow.graph.system.rule(rule).from).or_default().push(rule);
        }
        Self { flow, exits: BTreeMap::new(), unsettled: Vec::new(), rules }
    }

    pub(super) fn check(&mut self, claim: &Claim) -> Result<(), String> {
        let Claim { stack, home, cell, rules, searches_forward, is_lenient } = *claim;
        let (flow, graph) = (self.flow, &self.flow.graph);
        let call_of = |rule: RuleId| graph.call_of(rule).ok_or("no call");
        let mut calls = stack.calls.clone();
        for &step in rules.moves.iter().rev().filter(|_| !searches_forward) {
            match step {
                Move::Into(rule) => require(calls.pop() == Some(call_of(rule)?), "another call")?,
                Move::Out(_, call) => calls.push(call),
                Move::Step(_) | Move::Over(..) => {}
            }
        }
        let names = |calls: &[CallId], is_sure: bool| -> Result<Names, String> {
            let above = calls.get(home..).ok_or("the variable's frame is left")?.iter();
            Ok(above.fold(Names::from([cell]), |names, &call| bound(flow, call, &names, is_sure)))
        };
        let guarded =
            |calls: &[CallId]| if is_lenient { Ok(Names::new()) } else { names(calls, true) };

        let goal = rules.goal.point;
        let (start, end) = if searches_forward { (stack.top(), goal) } else { (goal, stack.top()) };
        let touches_goal = |calls: &[CallId]| {
            let Event::Access(action) = rules.goal.event else { return Ok(()) };
            let (names, frame) = (names(calls, false)?, &flow.memory.frames[goal.function]);
            let mut effects = frame.effects_in(goal.instruction..goal.instruction + 1).iter();
            let is_it =
                effects.any(|it| it.action == action && hits(flow, goal, it.target, &names));
            require(is_it, "the goal does not touch the variable")
        };
        if !searches_forward {
            touches_goal(&calls)?;
        }
        let innermost = stack
            .invocations
            .last()
            .map_or(flow.root_instance(), |&id| graph.invocations[id].callee);
        let heads_at = |point: Point| {
            // At the top of the stack, the path must be in the function copy that the stack calls.
            let all = flow.instances_at(point);
            let instances =
                all.filter(|&it| point != stack.top() || point == goal || it == innermost);
            let symbols = instances.flat_map(|it| flow.copies(it, graph.node_at(point).unwrap()));
            symbols.map(|symbol| (Exit::Return.control(), symbol)).collect::<Vec<_>>()
        };
        let head_of = |number: usize| {
            let (Move::Step(rule) | Move::Over(rule, _) | Move::Into(rule) | Move::Out(rule, _)) =
                *rules.moves.get(number)?;
            Some(graph.system.rule(rule).from)
        };
        let starts = heads_at(start);
        let mut head = head_of(0)
            .or_else(|| heads_at(end).into_iter().find(|head| starts.contains(head)))
            .filter(|head| starts.contains(head))
            .or(starts.first().copied())
            .ok_or("no node")?;
        let is_past_start = !searches_forward && matches!(rules.goal.event, Event::Access(_));
        let mut from = start.instruction + usize::from(is_past_start);
        for (number, &step) in rules.moves.iter().enumerate() {
            let (Move::Step(rule) | Move::Over(rule, _) | Move::Into(rule) | Move::Out(rule, _)) =
                step;
            let starts_thread =
                number == 0 && rules.goal.event == Event::ThreadStart && !searches_forward;
            require(starts_thread || head_of(number) == Some(head), "a rule does not apply")?;
            if let RuleEffect::Run(node) = graph.rules[rule.index()].effect {
                let (function, end) =
                    (graph.nodes[node].function, graph.nodes[node].instructions.end);
                require(!kills(flow, function, from..end, &guarded(&calls)?), "it is overwritten")?;
            }
            head = match (step, graph.system.rule(rule).word, graph.system.rule(rule).to) {
                (Move::Step(_), &[next], control) => (control, next),
                (Move::Into(_), &[entry, _], control) => {
                    calls.push(call_of(rule)?);
                    (control, entry)
                }
                (Move::Over(_, exit), &[entry, waiting], _) => {
                    let inner = bound(flow, call_of(rule)?, &guarded(&calls)?, true);
                    let exits = self.exits(graph.symbols[entry.index()].instance, inner);
                    require(exits.contains(&exit), "a call cannot be passed")?;
                    (exit, waiting)
                }
                (Move::Out(_, call), [], exit) => {
                    require(calls.pop() == Some(call), "a return does not match")?;
                    let left = graph.symbols[head.1.index()].instance;
                    let ids = flow
                        .invocations_by(call)
                        .filter(|&it| graph.invocations[it].callee == left);
                    let heads: Vec<_> =
                        ids.flat_map(|it| graph.waiting(it)).map(|it| (exit, it)).collect();
                    let wanted = head_of(number + 1).map_or_else(|| heads_at(end), |it| vec![it]);
                    *heads
                        .iter()
                        .find(|it| wanted.contains(it))
                        .or(heads.first())
                        .ok_or("no caller")?
                }
                _ => return Err("a move is not of its rule's kind".to_owned()),
            };
            from = graph.nodes[graph.node_of(head.1)].instructions.start;
        }
        let is_between_nodes = head.0 != Exit::Return.control()
            || graph.nodes[graph.node_of(head.1)].instructions.is_empty();
        if !(searches_forward && is_between_nodes && !matches!(rules.goal.event, Event::Access(_)))
        {
            require(heads_at(end).contains(&head), "it ends elsewhere")?;
            require(from <= end.instruction, "it runs backwards")?;
            let is_lost = kills(flow, end.function, from..end.instruction, &guarded(&calls)?);
            require(!is_lost, "it is overwritten at the end")?;
        }
        if searches_forward {
            touches_goal(&calls)
        } else {
            require(calls == stack.calls, "another stack")
        }
    }

    fn exits(&mut self, instance: InstanceId, names: Names) -> Exits {
        self.known_exits(instance, &names);
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            let mut next = 0;
            while let Some(&(instance, name)) = self.unsettled.get(next) {
                let exits = self.walk(instance, name);
                has_grown |= self.exits.insert((instance, name), exits.clone()) != Some(exits);
                next += 1;
            }
        }
        self.unsettled.clear();
        self.known_exits(instance, &names)
    }

    /// The exits reachable without overwriting an alias. Each alias may use a different path.
    fn known_exits(&mut self, instance: InstanceId, names: &Names) -> Exits {
        let names = names.iter().copied().map(Some).chain([None]);
        let each = names.map(|name| {
            let known = self.exits.entry((instance, name)).or_insert_with(|| {
                self.unsettled.push((instance, name));
                Exits::new()
            });
            known.clone()
        });
        each.reduce(|all, one| &all & &one).unwrap()
    }

    fn walk(&mut self, instance: InstanceId, name: Option<Cell>) -> Exits {
        let names = &Names::from_iter(name);
        let (flow, graph) = (self.flow, &self.flow.graph);
        let function = graph.instances[instance].function;
        let mut exits = Exits::new();
        let mut heads = Worklist::new([(Exit::Return.control(), graph.entry(instance))]);
        while let Some(head) = heads.pop() {
            for rule in self.rules.get(&head).cloned().unwrap_or_default() {
                if let RuleEffect::Run(node) = graph.rules[rule.index()].effect
                    && kills(flow, function, graph.nodes[node].instructions.clone(), names)
                {
                    continue;
                }
                let to = graph.system.rule(rule).to;
                match *graph.system.rule(rule).word {
                    [] => _ = exits.insert(to),
                    [next] => heads.push((to, next)),
                    [entry, .., waiting] => {
                        let inner = bound(flow, graph.call_of(rule).unwrap(), names, true);
                        let open = self.known_exits(graph.symbols[entry.index()].instance, &inner);
                        heads.extend(open.into_iter().map(|exit| (exit, waiting)));
                    }
                }
            }
        }
        exits
    }
}

/// Adds to `names` the `Cell::Shared` alias of each of its locals that has escaped by `point`.
fn with_escaped(flow: &Flow, point: Point, names: &Names) -> Names {
    let frame = &flow.memory.frames[point.function];
    let open =
        frame.escaped_locals.iter().filter(|it| it.during.contains(frame.rank(point.instruction)));
    let escaped = open.filter(|it| names.contains(&Cell::Frame(it.frame)));
    escaped.map(|it| Cell::Shared(it.shared)).chain(names.iter().copied()).collect()
}

fn hits(flow: &Flow, point: Point, target: Target, names: &Names) -> bool {
    with_escaped(flow, point, names).into_iter().any(|name| match (name, target.place) {
        (Cell::Frame(name), Place::Frame(variable)) => name == variable,
        (Cell::Shared(name), Place::Shared(region)) => flow.memory.regions[region].contains(name),
        _ => false,
    })
}

fn kills(flow: &Flow, function: FunctionId, run: Range<InstructionId>, names: &Names) -> bool {
    flow.memory.frames[function].effects_in(run).iter().any(|effect| {
        let point = Point::new(function, effect.instruction);
        effect.action != Action::Read
            && effect.target.is_whole
            && hits(flow, point, effect.target, names)
    })
}

/// Maps the caller's aliases into the callee: must-aliases if `is_sure`, or else may-aliases.
fn bound(flow: &Flow, call: CallId, names: &Names, is_sure: bool) -> Names {
    let site = flow.call(call).site;
    let bindings = flow.memory.bindings(call).iter();
    let access_paths = bindings
        .filter(|it| (it.target.is_whole || !is_sure) && hits(flow, site, it.target, names));
    let shared = with_escaped(flow, site, names).into_iter().filter(|name| match *name {
        Cell::Shared(it) => {
            !is_sure || !matches!(flow.memory.shared[it as usize].owner, Owner::Summary(_))
        }
        Cell::Frame(_) => false,
    });
    shared.chain(access_paths.map(|it| Cell::Frame(it.access_path))).collect()
}
