//! The values of integer variables that the trace saw.

use std::collections::HashMap;

use pdsan::Fact;

use crate::debug_info::Field;
use crate::run::Execution;
use crate::trace::{Loaded, Object, Read};

pub struct Values<'a> {
    execution: &'a Execution,
    /// How many variables have each pair of a function's name and a variable's.
    namesakes: HashMap<(Option<&'a str>, String), usize>,
}

pub struct Seen<'a> {
    pub path: String,
    function: Option<&'a str>,
    /// A pattern that the stack of the read fits.
    pub stacks: String,
    pub value: i128,
}

impl<'a> Values<'a> {
    pub fn new(execution: &'a Execution) -> Self {
        let (info, mut namesakes) = (&execution.debug_info, HashMap::new());
        for node in info.variables() {
            *namesakes.entry((info.plain_function(node), info.variable_name(node))).or_default() +=
                1;
        }
        Self { execution, namesakes }
    }

    /// `None` unless the read got all of an integer, and a fact's name can mean no other.
    pub fn seen_by(&self, read: &Read) -> Option<Seen<'a>> {
        let info = &self.execution.debug_info;
        let Object::Variable { node, bit } = read.object else { return None };
        let (field, function) = (info.field_at(node, bit)?, info.plain_function(node));
        let value = value_of(&field, &read.loaded)?;
        let is_unique = self.namesakes[&(function, info.variable_name(node))] == 1;
        let stacks = self.naming_one_activation(read, info.function(node));
        (is_unique && !read.is_foreign).then_some(Seen {
            path: field.path,
            function,
            stacks: stacks?,
            value,
        })
    }

    /// An answer lists a local's value in any named frame, so the function's other frames become `*`.
    /// The innermost cannot, since a last `*` means the function's entry.
    fn naming_one_activation(&self, read: &Read, function: Option<&str>) -> Option<String> {
        let owner = read.stack.len().checked_sub(read.frames_above + 1)?;
        let mut frames = Vec::new();
        for (depth, &site) in read.stack.iter().enumerate() {
            let inlined: Vec<&str> = self.execution.sites[site].frames.split(',').collect();
            // To name an inlined call is to name the frame that it lies in.
            let is_other =
                depth != owner && inlined.iter().any(|it| it.split(':').next() == function);
            frames.extend(inlined.iter().map(|&frame| if is_other { "*" } else { frame }));
        }
        (frames.last() != Some(&"*")).then(|| frames.join(","))
    }
}

impl Seen<'_> {
    pub fn is_meant_by(&self, fact: &Fact) -> bool {
        let function = fact.function().and_then(|it| it.rsplit("::").next()?.split('<').next());
        fact.name() == self.path && function == self.function
    }
}

fn value_of(field: &Field, loaded: &Loaded) -> Option<i128> {
    let below = usize::try_from(field.start as isize - loaded.start).ok()?;
    let width = field.width.filter(|width| below + width <= loaded.width)?;
    let at_top = u128::from(loaded.value >> below) << (128 - width);
    Some(match field.is_signed? {
        true => at_top as i128 >> (128 - width),
        false => (at_top >> (128 - width)) as i128,
    })
}
