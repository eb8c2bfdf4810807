//! Holds a trace against pdsan's answers.

use std::collections::BTreeSet;

use pdsan::{Analyzer, Answer, Fact, Kind, Options, Origin, QueryError, Results};

use crate::constants::Values;
use crate::findings;
use crate::run::Execution;
use crate::subject::{Subject, Subjects};
use crate::trace::{Object, Read, Stack, Writer};
use crate::verdict::{Claim, Verdict};

/// Checks every call edge, branch edge and finding, and a seeded sample of at most `most_reads` reads.
pub fn check(execution: &Execution, options: &Options, most_reads: usize) -> Verdict {
    let analyzer = Analyzer::load(&[&execution.module], options).unwrap();
    let checker = Checker {
        execution,
        liveness: analyzer.solve(Kind::Liveness),
        reaching: analyzer.solve(Kind::Reaching),
        constants: analyzer.solve(Kind::Constants),
        subjects: Subjects::new(execution),
        values: Values::new(execution),
    };
    let (mut verdict, trace) = (Verdict::default(), &execution.trace);
    for (claim, stacks) in [(Claim::Occurs, &trace.entries), (Claim::Branch, &trace.branches)] {
        for stack in stacks {
            verdict.count(claim);
            if let Err(error) = analyzer.stacks(&execution.pattern(stack)) {
                verdict
                    .violations
                    .push((claim, format!("{error}\n  at {}", execution.show(stack))));
            }
        }
    }
    let mut reads: Vec<&Read> = trace.reads.iter().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut reads);
    for read in reads.into_iter().take(most_reads) {
        checker.read(read, &mut verdict);
    }
    for read in &trace.reads {
        checker.value(read, &mut verdict);
    }
    findings::check(execution, options, &mut verdict);
    verdict
}

struct Checker<'a> {
    execution: &'a Execution,
    liveness: Results<'a>,
    reaching: Results<'a>,
    constants: Results<'a>,
    subjects: Subjects<'a>,
    values: Values<'a>,
}

/// What is wrong with the answers about one read.
#[derive(Default)]
struct Faults {
    list: Vec<(Claim, String)>,
    /// A library may have written the same value again, and pdsan says so.
    is_excused: bool,
}

impl Checker<'_> {
    fn read(&self, read: &Read, verdict: &mut Verdict) -> Option<()> {
        let (subject, mut faults) = (self.subjects.of(read)?, Faults::default());
        self.hold(read, &subject, &mut faults, verdict);
        let list = if faults.is_excused { &mut verdict.undecided } else { &mut verdict.violations };
        list.extend(
            faults.list.iter().map(|(claim, it)| (*claim, self.describe(read, &subject, it))),
        );
        Some(())
    }

    fn hold(
        &self,
        read: &Read,
        subject: &Subject,
        faults: &mut Faults,
        verdict: &mut Verdict,
    ) -> Option<()> {
        let live = self.ask(&self.liveness, &read.stack, verdict)?;
        // What pdsan calls the memory. None is known of a local that the read's stack does not list.
        let mut names = BTreeSet::new();
        if !read.is_foreign && self.subjects.is_listed_at(subject, &read.stack) {
            verdict.count(Claim::Live);
            names = self.names(&live, subject);
            if names.is_empty() {
                faults.list.push((Claim::Live, "is dead there".to_owned()));
                return None;
            }
            if read.writer != Writer::Unknown {
                verdict.count(Claim::Reaches);
                let definitions = self.ask(&self.reaching, &read.stack, verdict)?.only(&names);
                if !self.has_definition(&definitions, subject, read.writer) {
                    faults.list.push((Claim::Reaches, "lacks that definition".to_owned()));
                    faults.is_excused = read.is_given
                        && self.has_definition(&definitions, subject, Writer::External);
                }
            }
            // Where the answer by name is wrong, an expression would only say so again.
            let is_right_by_name = faults.list.is_empty();
            for expression in self.expressions(read).iter().filter(|_| is_right_by_name) {
                verdict.count(Claim::Expression);
                match self.denoted(read, subject, expression) {
                    Ok(denoted) if denoted.len() < names.len() => names = denoted,
                    Ok(_) => {}
                    Err(fault) => {
                        faults.list.push((Claim::Expression, format!("but `{expression}` {fault}")))
                    }
                }
            }
        }
        for stack in read.between.iter().filter(|it| self.subjects.is_listed_at(subject, it)) {
            let live = self.ask(&self.liveness, stack, verdict)?.only(&names);
            verdict.count(Claim::Live);
            if !live.facts().any(|fact| self.subjects.is_about(&fact, subject)) {
                let fault = format!("is dead in between, at {}", self.execution.show(stack));
                faults.list.push((Claim::Live, fault));
            }
        }
        Some(())
    }

    /// What pdsan calls the memory when it is asked by this expression. The error says what is wrong.
    fn denoted(
        &self,
        read: &Read,
        subject: &Subject,
        expression: &str,
    ) -> Result<BTreeSet<String>, String> {
        let pattern = self.execution.pattern(&read.stack);
        let refused = |error| format!("is refused: {error}");
        let names =
            self.names(&self.liveness.about(&pattern, expression).map_err(refused)?, subject);
        if names.is_empty() {
            return Err("is dead there, or does not denote it".to_owned());
        }
        if read.writer != Writer::Unknown {
            let definitions = self.reaching.about(&pattern, expression).map_err(refused)?;
            if !self.has_definition(&definitions, subject, read.writer) {
                return Err("lacks that definition".to_owned());
            }
        }
        Ok(names)
    }

    fn names(&self, answer: &Answer, subject: &Subject) -> BTreeSet<String> {
        let facts = answer.facts().filter(|fact| self.subjects.is_about(fact, subject));
        facts.map(|fact| fact.name().to_owned()).collect()
    }

    fn has_definition(&self, answer: &Answer, subject: &Subject, writer: Writer) -> bool {
        answer
            .facts()
            .any(|it| is_definition_by(&it, writer) && self.subjects.is_about(&it, subject))
    }

    fn value(&self, read: &Read, verdict: &mut Verdict) -> Option<()> {
        let (seen, subject) = (self.values.seen_by(read)?, self.subjects.of(read)?);
        let answer = self.constants.at(&seen.stacks).inspect_err(|error| {
            verdict.violations.push((Claim::Occurs, format!("{error}\n  at {}", seen.stacks)));
        });
        let answer = answer.ok()?.only([&seen.path]);
        for claimed in answer.facts().filter(|it| seen.is_meant_by(it)).filter_map(|it| it.value())
        {
            verdict.count(Claim::Constant);
            if claimed != seen.value {
                let fault = format!("is {}, but said to be {claimed}", seen.value);
                verdict.violations.push((Claim::Constant, self.describe(read, &subject, &fault)));
            }
        }
        Some(())
    }

    fn ask<'r>(
        &self,
        results: &'r Results,
        stack: &Stack,
        verdict: &mut Verdict,
    ) -> Option<Answer<'r>> {
        verdict.count(Claim::Occurs);
        let refused = |error: &QueryError| {
            let fault = format!("{error}\n  at {}", self.execution.show(stack));
            verdict.violations.push((Claim::Occurs, fault));
        };
        results.at(&self.execution.pattern(stack)).inspect_err(refused).ok()
    }

    fn expressions(&self, read: &Read) -> Vec<String> {
        let Execution { sites, debug_info, .. } = self.execution;
        sites[read.site()].access.expressions(debug_info, read.bit_of_load)
    }

    fn describe(&self, read: &Read, subject: &Subject, fault: &str) -> String {
        let execution = self.execution;
        let name = match (&read.object, subject) {
            (Object::Heap { allocation, .. }, _) => {
                format!("the block from {}", execution.show(allocation))
            }
            (_, Subject::Variable { path, .. }) => format!("`{path}`"),
            (_, Subject::Heap { .. }) => unreachable!("a variable is no block"),
        };
        let writer = match read.writer {
            Writer::Store(site) => execution.show_site(site),
            other => format!("{other:?}"),
        };
        let ways: String = self.expressions(read).iter().map(|it| format!("as `{it}` ")).collect();
        let place = execution.show(&read.stack);
        format!("{name}\n  written by {writer}\n  and read {ways}at {place}\n  {fault}")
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
