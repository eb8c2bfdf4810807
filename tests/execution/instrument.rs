//! Adds the calls of `runtime.c` to a module.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::access_paths::AccessPaths;
use crate::bit_fields::{self, Load};
use crate::debug_info::DebugInfo;
use crate::edges::EDGE_MARK;
use crate::renumber::{Renumbered, Site};
use crate::syntax::{Instruction, attachment, declaration, size_of, split, type_of, value_of};
use crate::trace::Writer;

const DECLARATIONS: &str = "
declare void @trace_global(i32, ptr, i64)
declare void @trace_thread_local(i32, ptr, i64)
declare void @trace_declare(i32, ptr, i64, i32)
declare void @trace_local(i32, ptr, i64, i32)
declare i32 @trace_enter(i32)
declare void @trace_leave(i32, ptr)
declare void @trace_branch(i32, i32)
declare void @trace_lock()
declare void @trace_unlock()
declare void @trace_call(i32, i32)
declare void @trace_give(ptr)
declare void @trace_load(i32, i32, ptr, i64, i64)
declare void @trace_store(i32, i32, ptr, i64, i64)
";
const ALLOCATORS: [&str; 5] = ["malloc", "calloc", "realloc", "_Znwm", "_Znam"];
/// The signal handlers and key destructors that these run have stacks of their own.
const START_STACKS: [&str; 8] = [
    "@raise",
    "@kill",
    "@pthread_kill",
    "@sigsuspend",
    "@sigprocmask",
    "@pthread_sigmask",
    "@pthread_exit",
    "@thrd_exit",
];
/// Library functions, with an argument whose first byte they cannot do without.
const STRING_READERS: [(&[&str], usize); 2] = [
    (&["@strlen", "@strcmp", "@strchr", "@strrchr", "@strdup", "@strtol", "@strtod", "@puts"], 0),
    (&["@strcmp", "@strcpy", "@strcat", "@strstr"], 1),
];
/// The least on any 64-bit Linux, in its own calling convention.
const VA_LIST_SIZE: &str = "24";
const ALL_BITS: u64 = u64::MAX;

/// Returns the module with tracing into the folder `logs`. Adds sites for entries and for calls
/// without a line, and gives each site that reads its access paths.
pub fn instrument(renumbered: &mut Renumbered, debug_info: &DebugInfo, logs: &Path) -> String {
    let Renumbered { module, sites, site_of_node } = renumbered;
    let declared = module.lines().filter(|line| line.starts_with("declare "));
    let declared = declared.filter_map(|line| Some(Instruction::parse(line).call()?.0)).collect();
    let paths = AccessPaths::new(module, debug_info);
    let mut tracer = Tracer { debug_info, paths, sites, site_of_node, declared, out: Vec::new() };
    let (mut globals, mut thread_locals) = (String::new(), String::new());
    let mut lines = module.lines();
    while let Some(line) = lines.next() {
        tracer.out.push(line.to_owned());
        // A naked function has no frame from which to call.
        if line.starts_with("; Function Attrs:") && line.contains(" naked") {
            tracer.out.extend(lines.next().map(str::to_owned));
        } else if line.starts_with("define ") {
            let body: Vec<&str> = lines.by_ref().take_while(|&line| line != "}").collect();
            tracer.function(line, &body);
        } else if let Some(variable) = tracer.global(line) {
            match line.contains(" thread_local") {
                true => thread_locals += &format!("  call void @trace_thread_local({variable})\n"),
                false => globals += &format!("  call void @trace_global({variable})\n"),
            }
        }
    }
    // LLVM drops debug information that has no version, and so compiles faster.
    let mut text = tracer.out.join("\n").replace("!\"Debug Info Version\"", "!\"Unused\"");
    for name in ALLOCATORS.iter().filter(|name| tracer.declared.contains(&*format!("@{name}"))) {
        for after in ['(', ',', ' ', ')', ']', '\n'] {
            text = text.replace(&format!("@{name}{after}"), &format!("@trace_{name}{after}"));
        }
    }
    let logs = logs.as_os_str().as_encoded_bytes();
    let bytes: String = logs.iter().map(|byte| format!("i8 {byte}, ")).collect();
    format!(
        "{text}{DECLARATIONS}@trace_folder = constant [{} x i8] [{bytes}i8 0]
define void @trace_globals() {{\n{globals}  ret void\n}}
define void @trace_thread_locals() {{\n{thread_locals}  ret void\n}}\n",
        logs.len() + 1
    )
}

struct Tracer<'a> {
    debug_info: &'a DebugInfo,
    paths: AccessPaths<'a>,
    sites: &'a mut Vec<Site>,
    site_of_node: &'a HashMap<usize, usize>,
    declared: HashSet<&'a str>,
    out: Vec<String>,
}

impl<'a> Tracer<'a> {
    fn global(&self, line: &str) -> Option<String> {
        let (name, variable) = self.debug_info.global(line)?;
        split(line, ' ').contains(&"global").then(|| self.describe(variable, name))?
    }

    /// The runtime's arguments for a variable, unless the compiler made it up.
    fn describe(&self, variable: usize, address: &str) -> Option<String> {
        let info = self.debug_info;
        info.field(variable, "name").filter(|_| !info.has_flag(variable, "Artificial"))?;
        let size = info.size_in_bits(info.number(variable, "type")?)? / 8;
        Some(format!("i32 {}, ptr {address}, i64 {size}", variable + 1))
    }

    fn function(&mut self, header: &str, body: &[&'a str]) {
        let (symbol, parameters) = Instruction::parse(header).call().expect("a definition");
        let name = attachment(header).and_then(|node| self.debug_info.function(node));
        let name = name.unwrap_or(symbol[1..].trim_matches('"')).to_owned();
        let whole_function = self.sites.len();
        self.sites.push(Site { frames: name.clone(), source: name, ..Site::default() });

        // Where variables share storage, it is the first one's until another is declared.
        let variables: HashMap<&str, usize> =
            body.iter().rev().filter_map(|it| declaration(it)).collect();
        let mut body = body;
        if !body[0].starts_with(' ') {
            self.out.push(body[0].to_owned());
            body = &body[1..];
        }
        self.out.push(format!("  %trace.frame = call i32 @trace_enter(i32 {whole_function})"));
        for parameter in parameters.iter().filter(|it| it.contains(" byval(")) {
            let address = value_of(parameter);
            self.local("local", variables.get(&*address), &address, Writer::PARAMETER);
        }

        let code: Vec<Instruction> = body.iter().map(|line| Instruction::parse(line)).collect();
        let site_of = |line| attachment(line).and_then(|it| self.site_of_node.get(&it)).copied();
        let sites: Vec<Option<usize>> = body.iter().map(|line| site_of(line)).collect();
        self.paths.describe(&variables, &code, &sites, self.sites);
        let (mut partial_stores, mut allocated) = (HashMap::new(), HashSet::new());
        let mut is_after_edge = false;
        for (at, (line, instruction)) in body.iter().zip(&code).enumerate() {
            let (site, operands) = (sites[at], &instruction.operands);
            if line.trim_start().starts_with("#dbg_") {
                let is_new = |&(address, variable): &(&str, usize)| {
                    line.contains("#dbg_declare")
                        && allocated.contains(address)
                        && self.debug_info.field(variable, "arg").is_none()
                };
                if let Some((address, variable)) = declaration(line).filter(is_new) {
                    self.local("declare", Some(&variable), address, Writer::UNINITIALIZED);
                }
                continue;
            }
            if !line.starts_with(' ') {
                is_after_edge = line.ends_with(EDGE_MARK);
            } else if let Some(site) = site.filter(|_| is_after_edge && self.is_stop(instruction)) {
                self.emit(&format!("branch(i32 %trace.frame, i32 {site})"));
                is_after_edge = false;
            }
            // No other thread may come between such an access and its tracing.
            let is_shared = instruction.is_atomic_or_volatile;
            if is_shared {
                self.emit("lock()");
            }
            // What is written, traced once the bytes have their new values.
            let mut written = None;
            match instruction.opcode {
                "load" if packs_argument(&code[at..]) => {}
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
                "atomicrmw" | "cmpxchg" => {
                    let size = size_of(type_of(operands[1]));
                    self.access("load", site, operands[0], &size, ALL_BITS);
                    // A compare-and-swap may fail, so no writer is claimed.
                    let bits = if instruction.opcode == "cmpxchg" { 0 } else { ALL_BITS };
                    written = Some((operands[0], size, bits));
                }
                "call" if line.contains("@llvm.lifetime.start") => {
                    let address = value_of(instruction.call().unwrap().1.last().unwrap());
                    self.local(
                        "declare",
                        variables.get(&*address),
                        &address,
                        Writer::UNINITIALIZED,
                    );
                }
                // Assembly may call a function by its name.
                "call" if line.contains(" asm ") => {
                    let site = site.unwrap_or(whole_function);
                    self.emit(&format!("call(i32 %trace.frame, i32 {site})"));
                }
                "call" | "invoke" => {
                    let is_packing = line.contains("@llvm.memcpy") && packs_argument(&code[at..]);
                    written = self.call(instruction, is_packing, site, whole_function);
                }
                // Nothing may follow such a call. The caller's next event drops the frame.
                "ret" if at > 0 && body[at - 1].contains("musttail call") => {}
                "ret" => {
                    let result = operands.first().filter(|it| type_of(it) == "ptr");
                    self.emit(&format!(
                        "leave(i32 %trace.frame, {})",
                        result.unwrap_or(&"ptr null")
                    ));
                }
                _ => {}
            }
            self.out.push((*line).to_owned());
            if let Some((address, size, bits)) = written {
                self.access("store", site, address, &size, bits);
            } else if let ("alloca", Some(address)) = (instruction.opcode, instruction.result) {
                allocated.insert(address);
                self.local("local", variables.get(address), address, Writer::UNINITIALIZED);
            }
            if is_shared {
                self.emit("unlock()");
            }
        }
        self.out.push("}".to_owned());
    }

    /// Returns what the call writes, if it is an intrinsic that counts as a store.
    fn call<'t>(
        &mut self,
        call: &Instruction<'t>,
        is_packing: bool,
        site: Option<usize>,
        whole_function: usize,
    ) -> Option<(&'t str, String, u64)> {
        let (callee, arguments) = call.call()?;
        self.sites[site.unwrap_or(whole_function)].is_copy = true;
        if callee.starts_with("@llvm.masked.store") {
            // The mask may leave out any element, so no writer is claimed.
            return Some((arguments[1], size_of(type_of(arguments[0])), 0));
        }
        let checked = callee.strip_prefix("@__").and_then(|it| it.strip_suffix("_chk"));
        let checked = checked.filter(|it| ["memcpy", "memmove", "memset"].contains(it));
        if let Some(intrinsic) = callee.strip_prefix("@llvm.").or(checked) {
            let size = match intrinsic.split('.').next()? {
                "memcpy" if is_packing => value_of(arguments[2]),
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
        let site = if START_STACKS.contains(&callee) { 0 } else { site.unwrap_or(whole_function) };
        self.emit(&format!("call(i32 %trace.frame, i32 {site})"));
        None
    }

    /// Whether a stack can end here. A computation, or the call of a
    /// library function that does nothing, may leave no code in an analyzer.
    fn is_stop(&self, instruction: &Instruction) -> bool {
        match instruction.opcode {
            "load" | "store" | "br" | "switch" | "ret" => true,
            "call" | "invoke" => {
                instruction.call().is_some_and(|call| !self.declared.contains(call.0))
            }
            _ => false,
        }
    }

    fn local(&mut self, event: &str, variable: Option<&usize>, address: &str, writer: usize) {
        if let Some(described) = variable.and_then(|&it| self.describe(it, address)) {
            self.emit(&format!("{event}({described}, i32 {writer})"));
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

/// Whether the first instruction only packs a small struct into the registers of a call, which
/// clang marks by leaving out `noundef`. What counts as a read is then the callee's use of a member.
fn packs_argument(code: &[Instruction]) -> bool {
    let copy = code[0].call().filter(|it| it.0.starts_with("@llvm.memcpy"));
    let first = copy.map(|it| value_of(it.1[0])).or(code[0].result.map(str::to_owned));
    let mut values = Vec::from_iter(first);
    for instruction in &code[1..] {
        let is_packed = |operand: &&str| values.contains(&value_of(operand));
        match (instruction.opcode, instruction.call()) {
            (_, Some((callee, _))) if callee.starts_with("@llvm.memcpy") => {}
            (_, Some((callee, arguments))) => {
                let mut packed = arguments.into_iter().filter(is_packed).peekable();
                return !callee.starts_with("@llvm.")
                    && packed.peek().is_some()
                    && packed.all(|it| !it.contains("noundef") && !it.contains("sret("));
            }
            ("getelementptr" | "load", _)
                if code[0].opcode == "call"
                    && instruction.operands.iter().skip(1).any(is_packed) =>
            {
                values.extend(instruction.result.map(str::to_owned));
            }
            ("getelementptr" | "load", _) => {}
            _ => return false,
        }
    }
    false
}
