//! Just enough of LLVM's textual IR, as `llvm-dis` prints it.

/// Splits at each separator that is outside brackets and quotes.
pub fn split(text: &str, separator: char) -> Vec<&str> {
    let mut parts = Vec::new();
    let (mut start, mut depth, mut is_quoted) = (0, 0, false);
    for (at, character) in text.char_indices() {
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '(' | '[' | '{' | '<' => depth += 1,
            ')' | ']' | '}' | '>' => depth -= 1,
            _ if character == separator && depth == 0 => {
                parts.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.push(text[start..].trim());
    parts.retain(|part| !part.is_empty());
    parts
}

/// The number of the node in the `!dbg` attachment.
pub fn attachment(line: &str) -> Option<usize> {
    let digits = line.rsplit_once("!dbg !")?.1;
    digits.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}

/// The address and the variable in a record that says where a whole variable lives.
pub fn declaration(line: &str) -> Option<(&str, usize)> {
    const WHOLE: &str = "!DIExpression()";
    let (kind, record) = line.trim_start().strip_prefix("#dbg_")?.split_once('(')?;
    let (address, variable) = match (kind, &split(record.strip_suffix(')')?, ',')[..]) {
        ("declare", &[address, variable, WHOLE, _])
        | ("assign", &[_, variable, WHOLE, _, address, WHOLE, _]) => (address, variable),
        _ => return None,
    };
    Some((address.strip_prefix("ptr ")?, variable[1..].parse().ok()?))
}

/// Puts each `invoke` and each `switch` on one line.
pub fn join_lines(module: &str) -> String {
    let (mut text, mut is_in_switch) = (String::with_capacity(module.len()), false);
    for line in module.lines() {
        if is_in_switch || line.starts_with("          to label ") {
            text.pop();
        }
        is_in_switch = line.starts_with("  switch ") || is_in_switch && !line.starts_with("  ]");
        text.extend([line, "\n"]);
    }
    text
}

pub struct Instruction<'a> {
    pub result: Option<&'a str>,
    pub opcode: &'a str,
    /// What follows the opcode, split at commas, without the flags at its start.
    pub operands: Vec<&'a str>,
    pub is_atomic_or_volatile: bool,
}

impl<'a> Instruction<'a> {
    pub fn parse(line: &'a str) -> Self {
        let line = line.trim();
        let assignment = line.split_once(" = ").filter(|_| line.starts_with('%'));
        let mut rest = assignment.map_or(line, |parts| parts.1);
        let skip = |rest: &mut &'a str, words: &[&str]| {
            while let Some((_, after)) = rest.split_once(' ').filter(|it| words.contains(&it.0)) {
                *rest = after;
            }
        };
        skip(&mut rest, &["tail", "notail", "musttail"]);
        let (opcode, mut rest) = rest.split_once(' ').unwrap_or((rest, ""));
        let is_atomic_or_volatile = ["atomicrmw", "cmpxchg"].contains(&opcode)
            || rest.starts_with("atomic ")
            || rest.starts_with("volatile ");
        skip(&mut rest, &["atomic", "weak", "volatile", "inbounds", "nuw", "nusw", "nneg"]);
        let result = assignment.map(|parts| parts.0);
        Self { result, opcode, operands: split(rest, ','), is_atomic_or_volatile }
    }

    /// The callee and the arguments of a call, or the name and the parameters of a definition.
    pub fn call(&self) -> Option<(&'a str, Vec<&'a str>)> {
        split(self.operands.first()?, ' ').into_iter().find_map(|word| {
            let (callee, arguments) = word.strip_suffix(')')?.split_once('(')?;
            callee.starts_with(['@', '%']).then(|| (callee, split(arguments, ',')))
        })
    }
}

/// The type in `TYPE ATTRIBUTES VALUE`.
pub fn type_of(operand: &str) -> &str {
    split(operand, ' ')[0]
}

/// The value in `TYPE ATTRIBUTES VALUE ORDERING`.
pub fn value_of(operand: &str) -> String {
    let mut words = split(operand, ' ');
    let orderings = ["unordered", "monotonic", "acquire", "release", "acq_rel", "seq_cst"];
    words.retain(|word| !orderings.contains(word) && !word.starts_with("syncscope("));
    let expression = words.iter().position(|word| ["getelementptr", "inttoptr"].contains(word));
    words[expression.unwrap_or(words.len() - 1)..].join(" ")
}

/// A constant for the number of bytes that a store of this type writes.
pub fn size_of(ty: &str) -> String {
    match ty.strip_prefix('i').and_then(|bits| bits.parse::<u64>().ok()) {
        Some(bits) => bits.div_ceil(8).to_string(),
        None if ty == "x86_fp80" => "10".to_owned(),
        None => format!("ptrtoint (ptr getelementptr ({ty}, ptr null, i32 1) to i64)"),
    }
}
