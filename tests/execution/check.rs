//! Holds a trace against pdsan's answers.

use pdsan::{Analyzer, Answer, Fact, Kind, Options, Origin, QueryError, Results};

use crate::constants::Values;
use crate::dead_stores;
use crate::run::Execution;
use crate::trace::{Object, Read, Stack, Writer};
use crate::verdict::{Claim, Verdict};

/// Checks every call edge, constant and dead store, and a seeded sample of at most `most_reads` reads.
pub fn check(execution: &Execution, options: &Options, most_reads: usize) -> Verdict {
    let analyzer = Analyzer::load(&[&execution.module], options).unwrap();
    let checker = Checker {
        execution,
        liveness: analyzer.solve(Kind::Liveness),
        reaching: analyzer.solve(Kind::Reaching),
        constants: analyzer.solve(Kind::Constants),
        values: Values::new(execution),
    };
    let mut verdict = Verdict::default();
    for stack in &execution.trace.entries {
        checker.ask(&checker.liveness, stack, &mut verdict);
    }
    let mut reads: Vec<&Read> = execution.trace.reads.iter().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut reads);
    for read in reads.into_iter().take(most_reads) {
        checker.read(read, &mut verdict);
    }
    for read in &execution.trace.reads {
        checker.value(read, &mut verdict);
    }
    dead_stores::check(execution, options, &mut verdict);
    verdict
}

struct Checker<'a> {
    execution: &'a Execution,
    liveness: Results<'a>,
    reaching: Results<'a>,
    constants: Results<'a>,
    values: Values<'a>,
}

/// The memory that was read, in the source's terms.
struct Subject<'a> {
    /// A heap object may be named after any call on the way to its allocation.
    names: Vec<String>,
    /// The field. Only declared variables have a known one.
    path: Option<String>,
    function: Option<&'a str>,
}

impl Subject<'_> {
    fn is_meant_by(&self, fact: &Fact) -> bool {
        let holds = |outer: &str, inner: &str| {
            inner.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let name = fact.name();
        self.names.iter().any(|whole| holds(whole, name))
            && self.path.as_ref().is_none_or(|path| holds(name, path) || holds(path, name))
            && match (self.function, fact.function()) {
                (Some(plain), Some(qualified)) => qualified.contains(plain),
                (ours, theirs) => ours.is_none() && theirs.is_none(),
            }
    }
}

impl<'a> Checker<'a> {
    fn read(&self, read: &Read, verdict: &mut Verdict) -> Option<()> {
        let mut subject = self.subject(&read.object)?;
        let live = self.ask(&self.liveness, &read.stack, verdict)?;
        let mut failures = Vec::new();
        let mut is_excused = false;
        if !read.is_foreign {
            let live: Vec<Fact> = live.facts().filter(|fact| subject.is_meant_by(fact)).collect();
            verdict.checked[Claim::Live as usize] += 1;
            if live.is_empty() {
                let violation = self.describe(read, &subject, "is dead there");
                verdict.violations.push((Claim::Live, violation));
                return None;
            }
            subject.names.retain(|name| live.iter().any(|fact| fact.name().starts_with(name)));
        }
        if !read.is_foreign && read.writer != Writer::Unknown {
            let definitions = self.ask(&self.reaching, &read.stack, verdict)?.only(&subject.names);
            let reaches = |writer| {
                definitions
                    .facts()
                    .any(|it| is_definition_by(&it, writer) && subject.is_meant_by(&it))
            };
            verdict.checked[Claim::Reaches as usize] += 1;
            if !reaches(read.writer) {
                failures.push((Claim::Reaches, "lacks that definition".to_owned()));
                is_excused = read.is_given && reaches(Writer::External);
            }
        }
        for stack in &read.between {
            let live = self.ask(&self.liveness, stack, verdict)?.only(&subject.names);
            verdict.checked[Claim::Live as usize] += 1;
            if !live.facts().any(|fact| subject.is_meant_by(&fact)) {
                failures
                    .push((Claim::Live, format!("is dead in between, at {}", self.show(stack))));
            }
        }
        let list = if is_excused { &mut verdict.undecided } else { &mut verdict.violations };
        list.extend(failures.iter().map(|(claim, it)| (*claim, self.describe(read, &subject, it))));
        Some(())
    }

    fn value(&self, read: &Read, verdict: &mut Verdict) -> Option<()> {
        let (seen, subject) = (self.values.seen_by(read)?, self.subject(&read.object)?);
        let answer = self.constants.at(&seen.stacks).inspect_err(|error| {
            verdict.violations.push((Claim::Occurs, format!("{error}\n  at {}", seen.stacks)));
        });
        let answer = answer.ok()?.only(&subject.names);
        for claimed in answer.facts().filter(|it| seen.is_meant_by(it)).filter_map(|it| it.value())
        {
            verdict.checked[Claim::Constant as usize] += 1;
            if claimed != seen.value {
                let fault = format!("is {}, but said to be {claimed}", seen.value);
                verdict.violations.push((Claim::Constant, self.describe(read, &subject, &fault)));
            }
        }
        Some(())
    }

    fn subject(&self, object: &Object) -> Option<Subject<'a>> {
        let Execution { debug_info, sites, .. } = self.execution;
        Some(match *object {
            Object::Variable { node, bit } => Subject {
                names: vec![debug_info.variable_name(node)],
                path: Some(debug_info.field_at(node, bit)?.path),
                function: debug_info.plain_function(node),
            },
            Object::Heap { ref allocation } => Subject {
                names: allocation.iter().map(|&site| sites[site].heap_name.clone()).collect(),
                path: None,
                function: None,
            },
        })
    }

    fn ask<'r>(
        &self,
        results: &'r Results,
        stack: &Stack,
        verdict: &mut Verdict,
    ) -> Option<Answer<'r>> {
        verdict.checked[Claim::Occurs as usize] += 1;
        let refused = |error: &QueryError| {
            verdict.violations.push((Claim::Occurs, format!("{error}\n  at {}", self.show(stack))));
        };
        results.at(&self.pattern(stack)).inspect_err(refused).ok()
    }

    fn pattern(&self, stack: &Stack) -> String {
        let frames = stack.iter().map(|&site| self.execution.sites[site].frames.as_str());
        frames.collect::<Vec<_>>().join(",")
    }

    fn show(&self, stack: &Stack) -> String {
        let innermost = &self.execution.sites[stack[stack.len() - 1]];
        format!("{}\n    stack {}", innermost.source, self.pattern(stack))
    }

    fn describe(&self, read: &Read, subject: &Subject, fault: &str) -> String {
        let sites = &self.execution.sites;
        let name = match &read.object {
            Object::Heap { allocation } => format!("the block from {}", self.show(allocation)),
            Object::Variable { .. } => format!("`{}`", subject.path.as_ref().unwrap()),
        };
        let writer = match read.writer {
            Writer::Store(site) => format!("{} ({})", sites[site].source, sites[site].frames),
            other => format!("{other:?}"),
        };
        format!(
            "{name}\n  written by {writer}\n  and read at {}\n  {fault}",
            self.show(&read.stack)
        )
    }
}

fn is_definition_by(fact: &Fact, writer: Writer) -> bool {
    match (writer, fact.origin()) {
        (Writer::Store(site), Some(Origin::Store)) => {
            fact.position().is_some_and(|position| position.line as usize == site)
        }
        // A store without a line has no site to be known by.
        (Writer::Parameter, Some(Origin::Store)) => fact.position().is_none_or(|it| it.column == 0),
        (Writer::Initial, Some(Origin::Initial))
        | (Writer::Uninitialized, Some(Origin::Uninitialized))
        | (Writer::Parameter, Some(Origin::Parameter))
        | (Writer::External, Some(Origin::External)) => true,
        _ => false,
    }
}
