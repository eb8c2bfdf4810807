//! Gives each edge of a branch a block that no other edge leads to, so that a stack can name it.
//!
//! Only critical edges are split: the module stays as near as it can to what the compiler made.

use std::collections::HashMap;

use crate::debug_info::DebugInfo;
use crate::syntax::{Instruction, attachment, value_of};

/// Ends the label of each block whose only way in is an edge of a branch.
pub const EDGE_MARK: &str = " ; edge";

pub fn split_edges(module: &str, debug_info: &DebugInfo) -> String {
    let mut text = String::with_capacity(module.len());
    let mut lines = module.lines();
    while let Some(line) = lines.next() {
        text.extend([line, "\n"]);
        if line.starts_with("define ") {
            let body: Vec<&str> = lines.by_ref().take_while(|&line| line != "}").collect();
            text += &split_in_function(line, &body, debug_info).join("\n");
            text += "\n}\n";
        }
    }
    text
}

fn split_in_function(header: &str, body: &[&str], debug_info: &DebugInfo) -> Vec<String> {
    let mut ways_in: HashMap<&str, usize> = HashMap::new();
    for target in body.iter().flat_map(|line| targets(line)) {
        *ways_in.entry(target).or_default() += 1;
    }
    let starts: HashMap<&str, usize> =
        body.iter().enumerate().filter_map(|(at, line)| Some((label(line)?, at))).collect();
    let mut out: Vec<String> = body.iter().map(|&line| line.to_owned()).collect();
    let (mut block, mut location) = (entry_label(header), None);
    for (at, line) in body.iter().enumerate() {
        block = label(line).map_or(block, str::to_owned);
        // A branch that the compiler made up has no line, and borrows the one before it.
        location =
            attachment(line).filter(|&it| debug_info.number(it, "line") > Some(0)).or(location);
        let is_branch = line.starts_with("  br i1 ") || line.starts_with("  switch ");
        let Some(location) = location.filter(|_| is_branch) else { continue };
        let (mut pieces, mut new_blocks) = (line.split("label %"), String::new());
        let mut branch = pieces.next().unwrap().to_owned();
        for (index, (target, piece)) in targets(line).zip(pieces).enumerate() {
            if ways_in[target] == 1 {
                out[starts[target]] += EDGE_MARK;
                branch += &format!("label %{piece}");
                continue;
            }
            let edge = format!("edge.{at}.{index}");
            branch += &format!("label %{edge}{}", &piece[target.len()..]);
            new_blocks += &format!("\n{edge}:{EDGE_MARK}\n  br label %{target}, !dbg !{location}");
            let is_at_start = |it: &&mut String| it.contains(" = phi ") || it.contains("#dbg_");
            for phi in out[starts[target] + 1..].iter_mut().take_while(is_at_start) {
                *phi = phi.replacen(&format!(", %{block} ]"), &format!(", %{edge} ]"), 1);
            }
        }
        out[at] = branch + &new_blocks;
    }
    out
}

fn targets(line: &str) -> impl Iterator<Item = &str> {
    line.split("label %").skip(1).filter_map(|rest| rest.split([',', ' ', ']']).next())
}

fn label(line: &str) -> Option<&str> {
    Some(line.split_once(':').filter(|_| !line.starts_with(' '))?.0)
}

/// An entry block without a name has the number after those of the parameters.
fn entry_label(header: &str) -> String {
    let (_, parameters) = Instruction::parse(header).call().expect("a definition");
    let is_numbered = |it: &&&str| value_of(it)[1..].parse::<usize>().is_ok();
    parameters.iter().filter(is_numbered).count().to_string()
}
