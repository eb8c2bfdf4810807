//! The heading of each section of an answer, and the remarks on unknown code (functions with
//! neither a body nor a model). The text report and the HTML page share them.

use crate::outline::{Item, Remedy, Topic, UnknownCode};
use crate::query::Via;
use crate::text::with_more;

/// The most unknown functions that a heading names.
const MAX_UNKNOWN_FUNCTIONS: usize = 3;

pub(super) fn heading(topic: &Topic, unknown_code: &UnknownCode) -> String {
    match *topic {
        Topic::Locals(ref function) => format!("locals of {function}"),
        Topic::HeaderLocals(None) => "locals in system headers".to_owned(),
        Topic::HeaderLocals(Some(Via { ref call, ref callee })) => {
            let call = Item { what: format!("via {callee}"), place: Some(call.clone()) };
            format!("locals in system headers, {call}")
        }
        Topic::Globals => "globals".to_owned(),
        Topic::Heap => "heap".to_owned(),
        Topic::Asked => "asked about".to_owned(),
        Topic::EveryStack(None) => "for every stack".to_owned(),
        Topic::EveryStack(Some(count)) => format!("for each of {count} stacks that were compared"),
        Topic::Assumed(remedy) => format!("only {}", premise(remedy, unknown_code)),
        Topic::Hidden(Remedy::Closed) => "with --closed, also".to_owned(),
        Topic::Hidden(Remedy::Model) => format!("with {}, perhaps also", model(unknown_code)),
    }
}

pub(super) fn stacks_need(unknown_code: &UnknownCode) -> Option<String> {
    Some(format!("This stack occurs only {}.", premise(unknown_code.stacks_need?, unknown_code)))
}

fn premise(remedy: Remedy, unknown_code: &UnknownCode) -> String {
    match remedy {
        Remedy::Closed => {
            "if unknown code uses exported names (--closed rules that out)".to_owned()
        }
        Remedy::Model => {
            format!("through unknown code ({} would settle that)", model(unknown_code))
        }
    }
}

/// Says which model (a description of an external function) is missing: `a model of plugin`. If no
/// such function is known by name, it lists the calls that run unknown code.
fn model(UnknownCode { functions, calls, .. }: &UnknownCode) -> String {
    let call = |at: &_| Item { what: "the call".to_owned(), place: Some(Clone::clone(at)) };
    let names: Vec<String> = match functions.is_empty() {
        true => calls.iter().map(|at| call(at).to_string()).collect(),
        false => functions.iter().map(|name| format!("`{name}`")).collect(),
    };
    let more = names.len().saturating_sub(MAX_UNKNOWN_FUNCTIONS);
    format!("a model of {}", with_more(names.into_iter().take(MAX_UNKNOWN_FUNCTIONS), more))
}
