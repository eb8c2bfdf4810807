//! Gives each instruction a line of its own, so that a frame of a stack names one instruction.

use std::collections::HashMap;
use std::fmt::Write;

use crate::access_paths::Access;
use crate::debug_info::{DebugInfo, definition};
use crate::syntax::attachment;

/// The runtime gives lower numbers a meaning of its own.
pub const FIRST_SITE: usize = 5;

/// Ends each file's name, or pdsan would look for comments and macros on unrelated source lines.
pub const FILE_SUFFIX: &str = ".renumbered";

/// A place in the code. Its number is its new line.
#[derive(Clone, Default)]
pub struct Site {
    /// The frames for it in a stack pattern: more than one in inlined code.
    pub frames: String,
    /// Where it is in the real source.
    pub source: String,
    /// The node of its innermost block or function.
    pub scope: usize,
    /// What the source calls the memory that is read here.
    pub access: Access,
    /// It is a call or a copy, which may read bytes that it has no use for.
    pub is_copy: bool,
}

pub struct Renumbered {
    pub module: String,
    pub sites: Vec<Site>,
    /// The site of each new location node.
    pub site_of_node: HashMap<usize, usize>,
}

pub fn renumber(module: &str, debug_info: &DebugInfo) -> Renumbered {
    // In optimised code, a variable's assignments count as being on the line of its declaration.
    let taken = debug_info.all("DILocalVariable").filter_map(|it| debug_info.number(it, "line"));
    let all = vec![Site::default(); FIRST_SITE + taken.max().unwrap_or(0)];
    let mut sites = Sites { debug_info, all, inlined_calls: HashMap::new() };
    let mut site_of_node = HashMap::new();
    let (mut text, mut new_nodes) = (String::new(), String::new());
    let first_node = debug_info.unused_number();
    for line in module.lines() {
        let has_line =
            |&old: &usize| line.starts_with(' ') && debug_info.number(old, "line") > Some(0);
        let inlined_call = || {
            let (node, _) = definition(line)?;
            Some((node, *sites.inlined_calls.get(&node)?))
        };
        if let Some(old) = attachment(line).filter(has_line) {
            let (node, site) = (first_node + site_of_node.len(), sites.add(old));
            site_of_node.insert(node, site);
            writeln!(new_nodes, "!{node} = {}", location(debug_info, old, site)).unwrap();
            text += &line.replace(&format!("!dbg !{old}"), &format!("!dbg !{node}"));
        } else if let Some((node, site)) = inlined_call() {
            write!(text, "!{node} = distinct {}", location(debug_info, node, site)).unwrap();
        } else if definition(line).is_some_and(|(_, node)| node.starts_with("!DIFile(")) {
            text += &line.replacen("\", directory:", &format!("{FILE_SUFFIX}\", directory:"), 1);
        } else {
            text += line;
        }
        text.push('\n');
    }
    Renumbered { module: text + &new_nodes, sites: sites.all, site_of_node }
}

struct Sites<'a> {
    debug_info: &'a DebugInfo,
    all: Vec<Site>,
    inlined_calls: HashMap<usize, usize>,
}

impl Sites<'_> {
    fn add(&mut self, location: usize) -> usize {
        let debug_info = self.debug_info;
        let mut frames = String::new();
        if let Some(call) = debug_info.number(location, "inlinedAt") {
            let site = self.inlined_calls.get(&call).copied().unwrap_or_else(|| self.add(call));
            self.inlined_calls.insert(call, site);
            frames = format!("{},", self.all[site].frames);
        }
        let scope = debug_info.number(location, "scope").unwrap();
        let function = debug_info.function(scope).unwrap();
        write!(frames, "{function}:{}", self.all.len()).unwrap();
        let file = debug_info.file_name(scope).unwrap_or("?");
        let [line, column] =
            ["line", "column"].map(|it| debug_info.number(location, it).unwrap_or(0));
        let source = format!("{function} {file}:{line}:{column}");
        self.all.push(Site { frames, source, scope, ..Site::default() });
        self.all.len() - 1
    }
}

fn location(debug_info: &DebugInfo, old: usize, line: usize) -> String {
    let [scope, call] =
        ["scope", "inlinedAt"].map(|key| debug_info.field(old, key).unwrap_or("null"));
    format!("!DILocation(line: {line}, column: 1, scope: {scope}, inlinedAt: {call})")
}
