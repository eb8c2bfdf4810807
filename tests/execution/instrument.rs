//! Adds the calls of `runtime.c` to a module.

use std::collections::{HashMap, HashSet};

use crate::bit_fields::{self, Load};
use crate::debug_info::DebugInfo;
use crate::renumber::{Renumbered, Site};
use crate::syntax::{Instruction, attachment, size_of, split, type_of, value_of};
use crate::trace::Writer;

const DECLARATIONS: &str = "
declare void @trace_global(i32, ptr, i64)
declare void @trace_local(i32, ptr, i64, i32)
declare i32 @trace_enter(i32)
declare void @trace_leave(i32)
declare void @trace_call(i32, i32)
declare void @trace_give(ptr)
declare void @trace_load(i32, i32, ptr, i64, i64)
declare void @trace_store(i32, i32, ptr, i64, i64)
";
const ALLOCATORS: [&str; 5] = ["malloc", "calloc", "realloc", "_Znwm", "_Znam"];
/// The handlers that these run have stacks of their own.
const RAISE_SIGNALS: [&str; 3] = ["@raise", "@kill", "@pthread_kill"];
/// Library functions, with an argument whose first byte they cannot do without.
const STRING_READERS: [(&[&str], usize); 2] = [
    (&["@strlen", "@strcmp", "@strchr", "@strrchr", "@strdup", "@strtol", "@strtod", "@puts"], 0),
    (&["@strcmp", "@strcpy", "@strcat", "@strstr"], 1),
];
/// The least on any 64-bit Linux.
const VA_LIST_SIZE: &str = "24";
const ALL_BITS: u64 = u64::MAX;

/// Returns the module with tracing. Adds sites for entries and for calls without a line.
pub fn instrument(renumbered: &mut Renumbered, debug_info: &DebugInfo) -> String {
    let Renumbered { module, sites, site_of_node } = renumbered;
    let declared = module.lines().filter(|line| line.starts_with("declare "));
    let declared = declared.filter_map(|line| Some(Instruction::parse(line).call()?.0)).collect();
    let mut tracer = Tracer { debug_info, sites, site_of_node, declared, out: Vec::new() };
    let mut globals = String::new();
    let mut lines = module.lines();
    while let Some(line) = lines.next() {
        tracer.out.push(line.to_owned());
        if line.starts_with("define ") {
            let body: Vec<&str> = lines.by_ref().take_while(|&line| line != "}").collect();
            tracer.function(line, &body);
        } else if line.starts_with('@') {
            globals.extend(tracer.global(line));
        }
    }
    // LLVM drops debug information that has no version, and so compiles faster.
    let mut text = tracer.out.join("\n").replace("!\"Debug Info Version\"", "!\"Unused\"");
    for name in ALLOCATORS.iter().filter(|name| tracer.declared.contains(&*format!("@{name}"))) {
        for after in ['(', ',', ' ', ')', ']', '\n'] {
            text = text.replace(&format!("@{name}{after}"), &format!("@trace_{name}{after}"));
        }
    }
    format!("{text}{DECLARATIONS}define void @trace_globals() {{\n{globals}  ret void\n}}\n")
}

struct Tracer<'a> {
    debug_info: &'a DebugInfo,
    sites: &'a mut Vec<Site>,
    site_of_node: &'a HashMap<usize, usize>,
    declared: HashSet<&'a str>,
    out: Vec<String>,
}

impl Tracer<'_> {
    fn global(&self, line: &str) -> Option<String> {
        let (name, definition) = line.split_once(" = ")?;
        split(definition, ' ').contains(&"global").then_some(())?;
        let variable = self.debug_info.number(attachment(line)?, "var")?;
        Some(format!("  call void @trace_global({})\n", self.describe(variable, name)?))
    }

    /// The runtime's arguments for a variable, unless the compiler made it up.
    fn describe(&self, variable: usize, address: &str) -> Option<String> {
        let info = self.debug_info;
        info.field(variable, "name").filter(|_| !info.has_flag(variable, "Artificial"))?;
        let size = info.size_in_bits(info.number(variable, "type")?)? / 8;
        Some(format!("i32 {}, ptr {address}, i64 {size}", variable + 1))
    }

    fn function(&mut self, header: &str, body: &[&str]) {
        let (symbol, parameters) = Instruction::parse(header).call().expect("a definition");
        let name = attachment(header).and_then(|node| self.debug_info.function(node));
        let name = name.unwrap_or(symbol[1..].trim_matches('"')).to_owned();
        let whole_function = self.sites.len();
        self.sites.push(Site { frames: name.clone(), source: name, ..Site::default() });

        let variables: HashMap<&str, usize> = body.iter().filter_map(|it| declared(it)).collect();
        let mut body: Vec<&str> = body.to_vec();
        body.retain(|line| !line.trim_start().starts_with("#dbg_"));
        if !body[0].starts_with(' ') {
            self.out.push(body.remove(0).to_owned());
        }
        self.out.push(format!("  %trace.frame = call i32 @trace_enter(i32 {whole_function})"));
        for parameter in parameters.iter().filter(|it| it.contains(" byval(")) {
            self.local(&variables, &value_of(parameter), Writer::PARAMETER);
        }

        let code: Vec<Instruction> = body.iter().map(|line| Instruction::parse(line)).collect();
        let mut partial_stores = HashMap::new();
        for (at, (line, instruction)) in body.iter().zip(&code).enumerate() {
            let site = attachment(line).and_then(|node| self.site_of_node.get(&node)).copied();
            let operands = &instruction.operands;
            // What is written, traced once the bytes have their new values.
            let mut written = None;
            match instruction.opcode {
                "load" => match bit_fields::classify(&code[at..]) {
                    Load::Reads(bits) => {
                        self.access("load", site, operands[1], &size_of(operands[0]), bits);
                    }
                    Load::ForStore { distance, written } => {
                        partial_stores.insert(at + distance, written);
                    }
                },
                "store" => {
                    let bits = partial_stores.remove(&at).unwrap_or(ALL_BITS);
                    written = Some((operands[1], size_of(type_of(operands[0])), bits));
                }
                // Another thread may come between these and their tracing, so no writer is claimed.
                "atomicrmw" | "cmpxchg" => {
                    let size = size_of(type_of(operands[1]));
                    self.access("load", site, operands[0], &size, ALL_BITS);
                    written = Some((operands[0], size, 0));
                }
                "call" | "invoke" => written = self.call(instruction, site, whole_function),
                "ret" => self.emit("leave(i32 %trace.frame)"),
                _ => {}
            }
            self.out.push((*line).to_owned());
            if let Some((address, size, bits)) = written {
                self.access("store", site, address, &size, bits);
            } else if let ("alloca", Some(address)) = (instruction.opcode, instruction.result) {
                self.local(&variables, address, Writer::UNINITIALIZED);
            }
        }
        self.out.push("}".to_owned());
    }

    /// Returns what the call writes, if it is an intrinsic that counts as a store.
    fn call<'t>(
        &mut self,
        call: &Instruction<'t>,
        site: Option<usize>,
        whole_function: usize,
    ) -> Option<(&'t str, String, u64)> {
        let (callee, arguments) = call.call()?;
        if let Some(intrinsic) = callee.strip_prefix("@llvm.") {
            let size = match intrinsic.split('.').next()? {
                "memcpy" | "memmove" => {
                    self.access("load", site, arguments[1], &value_of(arguments[2]), ALL_BITS);
                    value_of(arguments[2])
                }
                "memset" => value_of(arguments[2]),
                "va_start" | "va_copy" => VA_LIST_SIZE.to_owned(),
                _ => return None,
            };
            return Some((arguments[0], size, ALL_BITS));
        }
        for argument in &arguments {
            let mut words = split(argument, ' ').into_iter();
            if let Some(ty) = words.find_map(|it| it.strip_prefix("byval(")?.strip_suffix(')')) {
                self.access("load", site, argument, &size_of(ty), ALL_BITS);
            }
        }
        if self.declared.contains(callee) {
            for (_, position) in STRING_READERS.iter().filter(|it| it.0.contains(&callee)) {
                self.access("load", site, arguments[*position], "1", ALL_BITS);
            }
            for pointer in arguments.iter().filter(|argument| type_of(argument) == "ptr") {
                self.emit(&format!("give(ptr {})", value_of(pointer)));
            }
        }
        let site = if RAISE_SIGNALS.contains(&callee) { 0 } else { site.unwrap_or(whole_function) };
        self.emit(&format!("call(i32 %trace.frame, i32 {site})"));
        None
    }

    fn local(&mut self, variables: &HashMap<&str, usize>, address: &str, writer: usize) {
        if let Some(described) = variables.get(address).and_then(|&it| self.describe(it, address)) {
            self.emit(&format!("local({described}, i32 {writer})"));
        }
    }

    /// Only the code that gives parameters their values has no line.
    fn access(&mut self, kind: &str, site: Option<usize>, pointer: &str, size: &str, bits: u64) {
        let (site, address) = (site.unwrap_or(Writer::PARAMETER), value_of(pointer));
        let place = format!("ptr {address}, i64 {size}, i64 {}", bits as i64);
        self.emit(&format!("{kind}(i32 %trace.frame, i32 {site}, {place})"));
    }

    fn emit(&mut self, call: &str) {
        self.out.push(format!("  call void @trace_{call}"));
    }
}

/// The address and the variable in a record that says where a whole variable lives.
fn declared(line: &str) -> Option<(&str, usize)> {
    let record = line.trim_start().strip_prefix("#dbg_declare(ptr ")?.strip_suffix(')')?;
    let [address, variable, "!DIExpression()", _] = split(record, ',')[..] else { return None };
    Some((address, variable[1..].parse().ok()?))
}
