//! Adds the calls of `runtime.c` to a module, and beside each register one that holds its history.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::bit_fields::{self, Load};
use crate::syntax::{Instruction, attachment, declaration, size_of, split, type_of, value_of};

const DECLARATIONS: &str = "
declare i32 @history_enter(ptr, ptr)
declare i32 @history_parameter(i32)
declare void @history_call(i32, i32, ptr)
declare void @history_argument(i32, i32, i32)
declare void @history_return(i32, i32, ptr, i32)
declare i32 @history_result(i32, ptr)
declare i32 @history_load(i32, i32, ptr, i64, i32)
declare void @history_store(i32, ptr, i64, i32)
declare void @history_copy(i32, ptr, ptr, i64)
declare void @history_forget(ptr, i64)
declare void @history_release(ptr)
";
/// The result of these has the history of their first operand that has one.
const COMPUTATIONS: [&str; 16] = [
    "zext",
    "sext",
    "trunc",
    "bitcast",
    "ptrtoint",
    "inttoptr",
    "freeze",
    "getelementptr",
    "add",
    "sub",
    "mul",
    "xor",
    "or",
    "fadd",
    "fmul",
    "sitofp",
];
const RELEASERS: [&str; 6] = ["@free", "@realloc", "@_ZdlPv", "@_ZdlPvm", "@_ZdaPv", "@_ZdaPvm"];
/// The signal handlers and key destructors that these run have stacks of their own.
const START_STACKS: [&str; 5] = ["@raise", "@kill", "@pthread_kill", "@pthread_exit", "@thrd_exit"];
/// How far a library may have written the same bytes again, and how far arguments reach above a frame.
const UNSEEN_BYTES: usize = 512;

/// `is_asked` says which sites are loads that a slice can be asked about.
pub fn instrument(
    module: &str,
    site_of_node: &HashMap<usize, usize>,
    is_asked: &dyn Fn(usize) -> bool,
    log: &Path,
) -> String {
    let declared = module.lines().filter(|line| line.starts_with("declare "));
    let declared = declared.filter_map(|line| Some(Instruction::parse(line).call()?.0)).collect();
    let mut tracer =
        Tracer { site_of_node, is_asked, declared, histories: HashMap::new(), out: Vec::new() };
    let mut lines = module.lines();
    while let Some(line) = lines.next() {
        tracer.out.push(line.to_owned());
        if line.starts_with("; Function Attrs:") && line.contains(" naked") {
            tracer.out.extend(lines.next().map(str::to_owned));
        } else if line.starts_with("define ") {
            tracer.function(line, &lines.by_ref().take_while(|&it| it != "}").collect::<Vec<_>>());
        }
    }
    if !tracer.declared.contains("@llvm.frameaddress.p0") {
        tracer.out.push("declare ptr @llvm.frameaddress.p0(i32)".to_owned());
    }
    let text = tracer.out.join("\n").replace("!\"Debug Info Version\"", "!\"Unused\"");
    let log = log.as_os_str().as_encoded_bytes();
    let bytes: String = log.iter().map(|byte| format!("i8 {byte}, ")).collect();
    format!("{text}{DECLARATIONS}@history_log = constant [{} x i8] [{bytes}i8 0]\n", log.len() + 1)
}

struct Tracer<'a> {
    site_of_node: &'a HashMap<usize, usize>,
    is_asked: &'a dyn Fn(usize) -> bool,
    declared: HashSet<&'a str>,
    /// For the registers of the function at hand.
    histories: HashMap<String, String>,
    out: Vec<String>,
}

impl Tracer<'_> {
    fn function(&mut self, header: &str, mut body: &[&str]) {
        let (symbol, parameters) = Instruction::parse(header).call().expect("a definition");
        self.histories.clear();
        if !body[0].starts_with(' ') {
            self.out.push(body[0].to_owned());
            body = &body[1..];
        }
        let in_memory = parameters.iter().any(|it| *it == "..." || it.contains(" byval("));
        let above = if in_memory { UNSEEN_BYTES } else { 0 };
        self.out.push(format!(
            "  %history.base = call ptr @llvm.frameaddress.p0(i32 0)
  %history.top = getelementptr i8, ptr %history.base, i64 {above}
  %history.frame = call i32 @history_enter(ptr {symbol}, ptr %history.top)"
        ));
        for (index, parameter) in parameters.iter().enumerate().filter(|it| *it.1 != "...") {
            self.define(&value_of(parameter), &format!("call i32 @history_parameter(i32 {index})"));
        }
        let code: Vec<Instruction> = body.iter().map(|line| Instruction::parse(line)).collect();
        let (mut partial_stores, mut sizes) = (HashSet::new(), HashMap::new());
        for (at, (line, instruction)) in body.iter().zip(&code).enumerate() {
            if line.trim_start().starts_with("#dbg_") {
                // A local is new each time that its declaration is reached, unless it is a parameter.
                let is_stored = at > 0 && code[at - 1].opcode == "store";
                if let Some((address, _)) = declaration(line).filter(|_| !is_stored)
                    && let Some(size) = sizes.get(address)
                {
                    self.emit(&format!("forget(ptr {address}, i64 {size})"));
                }
                continue;
            }
            let site =
                attachment(line).and_then(|it| self.site_of_node.get(&it)).map_or(0, |&it| it);
            let (operands, result) =
                (&instruction.operands, instruction.result.unwrap_or_default());
            let is_last_call = at > 0 && body[at - 1].contains("musttail call");
            match instruction.opcode {
                "call" | "invoke" => self.call(instruction, site),
                "ret" if !is_last_call => {
                    let history = operands.first().map_or("0".to_owned(), |it| self.history(it));
                    self.emit(&format!(
                        "return(i32 %history.frame, i32 {site}, ptr {symbol}, i32 {history})"
                    ));
                }
                _ => {}
            }
            self.out.push((*line).to_owned());
            match instruction.opcode {
                "alloca" => drop(sizes.insert(result, size_of(operands[0]))),
                "load" if !instruction.is_atomic_or_volatile => {
                    match bit_fields::classify(&code[at..]) {
                        Load::Reads(u64::MAX) => {
                            let (address, size) = (value_of(operands[1]), size_of(operands[0]));
                            let is_asked = u8::from(site > 0 && (self.is_asked)(site));
                            let place = format!("ptr {address}, i64 {size}, i32 {is_asked}");
                            self.define(result, &format!("call i32 @history_load(i32 %history.frame, i32 {site}, {place})"));
                        }
                        Load::Reads(_) => {}
                        Load::ForStore { distance, .. } => _ = partial_stores.insert(at + distance),
                    }
                }
                "store" => {
                    let place = format!(
                        "ptr {}, i64 {}",
                        value_of(operands[1]),
                        size_of(type_of(operands[0]))
                    );
                    match instruction.is_atomic_or_volatile || partial_stores.contains(&at) {
                        true => self.emit(&format!("forget({place})")),
                        false => self.emit(&format!(
                            "store(i32 {site}, {place}, i32 {})",
                            self.history(operands[0])
                        )),
                    }
                }
                "atomicrmw" | "cmpxchg" => self.emit(&format!(
                    "forget(ptr {}, i64 {})",
                    value_of(operands[0]),
                    size_of(type_of(operands[1]))
                )),
                "call" if instruction.result.is_some() && !line.contains("musttail") => {
                    if let Some(callee) =
                        instruction.call().map(|it| it.0).filter(|it| !self.declared.contains(it))
                    {
                        self.define(
                            result,
                            &format!("call i32 @history_result(i32 {site}, ptr {callee})"),
                        );
                    }
                }
                "phi" => {
                    let incoming = operands.iter().filter_map(|it| {
                        it.rsplit_once("[ ")?.1.strip_suffix(" ]")?.rsplit_once(", ")
                    });
                    let incoming: Vec<_> = incoming
                        .map(|(value, block)| format!("[ {}, {block} ]", self.history(value)))
                        .collect();
                    if incoming.len() == operands.iter().filter(|it| !it.starts_with('!')).count() {
                        self.define(result, &format!("phi i32 {}", incoming.join(", ")));
                    }
                }
                opcode if COMPUTATIONS.contains(&opcode) => {
                    let mut words = operands.iter().flat_map(|it| split(it, ' '));
                    if let Some(history) = words.find_map(|it| self.histories.get(it)).cloned() {
                        self.histories.insert(result.to_owned(), history);
                    }
                }
                _ => {}
            }
        }
        self.out.push("}".to_owned());
    }

    fn call(&mut self, call: &Instruction, site: usize) {
        let Some((callee, arguments)) = call.call() else { return };
        let value = |index: usize| value_of(arguments[index]);
        let intrinsic = callee.strip_prefix("@llvm.").and_then(|it| it.split('.').next());
        match intrinsic {
            Some("memcpy" | "memmove") => {
                return self.emit(&format!(
                    "copy(i32 {site}, ptr {}, ptr {}, i64 {})",
                    value(0),
                    value(1),
                    value(2)
                ));
            }
            Some("memset") => {
                return self.emit(&format!("forget(ptr {}, i64 {})", value(0), value(2)));
            }
            _ if RELEASERS.contains(&callee) && self.declared.contains(callee) => {
                self.emit(&format!("release(ptr {})", value(0)))
            }
            _ if self.declared.contains(callee) => {
                for pointer in arguments.iter().filter(|it| type_of(it) == "ptr") {
                    self.emit(&format!("forget(ptr {}, i64 {UNSEEN_BYTES})", value_of(pointer)));
                }
            }
            _ => {}
        }
        if intrinsic.is_none() {
            let waiting = if START_STACKS.contains(&callee) { 0 } else { site };
            self.emit(&format!("call(i32 %history.frame, i32 {waiting}, ptr {callee})"));
            for (index, argument) in arguments.iter().enumerate() {
                self.emit(&format!(
                    "argument(i32 {site}, i32 {index}, i32 {})",
                    self.history(argument)
                ));
            }
        }
    }

    /// That of the register which an operand is, or else the empty one.
    fn history(&self, operand: &str) -> String {
        self.histories.get(&value_of(operand)).cloned().unwrap_or_else(|| "0".to_owned())
    }

    fn define(&mut self, register: &str, code: &str) {
        let history = format!("%history.{}", self.out.len());
        self.out.push(format!("  {history} = {code}"));
        self.histories.insert(register.to_owned(), history);
    }

    fn emit(&mut self, call: &str) {
        self.out.push(format!("  call void @history_{call}"));
    }
}
