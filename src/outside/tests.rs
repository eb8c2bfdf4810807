use std::process::Command;

use fixedbitset::FixedBitSet;

use super::{AssumptionKind, LinkError, LinkOptions, Linked, link};
use crate::frontend;
use crate::program::*;

fn try_link(file: &str, source: &str, options: &LinkOptions) -> Result<Linked, LinkError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(file), source).unwrap();
    let arguments = ["-w", "-g", "-c", "-emit-llvm", "-fno-builtin", file, "-o", "input.bc"];
    let clang = Command::new("clang-22").args(arguments).current_dir(&folder).status();
    assert!(clang.expect("the tests need clang-22").success());
    let program = frontend::load(&[folder.path().join("input.bc")], &Default::default()).unwrap();
    link(program, options).inspect(|linked| assert_self_contained(&linked.program))
}

fn assert_self_contained(program: &Program) {
    for function in &program.functions {
        let name = &function.symbol;
        assert!(function.has_body(), "{name}");
        for block in function.blocks.indices() {
            let last = &function.instructions[function.block_range(block).end - 1].op;
            assert!(last.is_terminator());
            assert!(
                last.targets().iter().all(|&it| it > 0 && it < function.blocks.len()),
                "{name}"
            );
        }
        let mut defined = FixedBitSet::with_capacity(function.registers.len());
        defined.insert_range(..function.parameters.len());
        for result in function.instructions.iter().filter_map(|instruction| instruction.result) {
            assert!(!defined.put(result.index()), "{name} sets {result:?} twice");
        }
        for Instruction { op, .. } in &function.instructions {
            assert!(!matches!(op, Op::Caught | Op::Assembly(_)), "{name}");
            op.for_each_operand(|operand| {
                if let Operand::Register(register) = operand {
                    assert!(defined[register.index()], "{name} never sets {register:?}");
                }
            });
        }
    }
}

/// The reads and writes of `main`'s locals that the library calls in `body` are modelled to make.
fn touches(body: &str) -> Vec<String> {
    let headers = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <math.h>";
    let source = format!("{headers}\nint main(int n, char **v) {{ int a, b, c; {body} }}");
    let program = try_link("a.c", &source, &LinkOptions::default()).unwrap().program;
    let main = program.functions.iter().find(|function| function.symbol == "main").unwrap();
    let describe = |instruction: &Instruction| {
        let Op::Touch { address: Operand::Local(local), size, effect } = instruction.op else {
            return None;
        };
        let name = &main.locals[local].variable.as_ref()?.name;
        let size = program.integer(size).map(|size| format!("[{size}]")).unwrap_or_default();
        Some(format!("{effect:?} {name}{size}"))
    };
    main.instructions.iter().filter_map(describe).collect()
}

#[test]
fn a_constant_format_says_what_is_touched() {
    assert_eq!(touches(r#"printf("%p %s %n", &a, &b, &c);"#), ["Read b", "MayWrite c"]);
    assert_eq!(touches("printf(v[0], &a);"), ["Read a", "MayWrite a"]);
    assert_eq!(touches(r#"scanf("%hd %d", &a, &b);"#), ["MayWrite a[2]", "MayWrite b[4]"]);
}

#[test]
fn only_a_known_size_is_surely_overwritten() {
    assert_eq!(touches("frexp(n, &a);"), ["Overwrite a[4]"]);
    assert_eq!(touches("strncpy((char *)&a, v[0], n);"), ["MayWrite a"]);
    assert_eq!(touches("fread(&a, 2, 2, stdin); free(&b);"), ["MayWrite a[4]"]);
}

#[test]
fn each_function_without_a_body_is_accounted_for() {
    let source = r#"
        #include <stdlib.h>
        #include <new>
        namespace std { void unheard_of(); }
        extern "C" void anything(), *spare(int) __attribute__((const));
        extern "C" int look(int *) __attribute__((pure));
        int main() {
            try { anything(); } catch (int) { std::unheard_of(); }
            asm("nop");
            delete new int(look((int *)spare(1)));
        }"#;
    let linked = try_link("a.cc", source, &LinkOptions::default()).unwrap();
    for (subject, kind) in [
        ("anything", AssumptionKind::UnknownFunction),
        ("std::unheard_of()", AssumptionKind::SystemFunction),
        ("spare", AssumptionKind::Attributes),
        ("look", AssumptionKind::Attributes),
        ("operator new(unsigned long)", AssumptionKind::Model),
        ("main", AssumptionKind::Assembly),
        ("main", AssumptionKind::Entry),
    ] {
        let is_listed =
            linked.assumptions.iter().any(|it| it.subject == subject && it.kind == kind);
        assert!(is_listed, "{subject}: {:#?}", linked.assumptions);
    }
}

#[test]
fn entries_go_by_their_source_names() {
    let source = "namespace db { void open(int) {} void open(char *) {} }";
    let entries = |name: &str| {
        let options = LinkOptions { entries: vec![name.to_owned()], ..LinkOptions::default() };
        try_link("a.cc", source, &options).map(|linked| linked.assumptions.len())
    };
    assert_eq!(entries("db::open").unwrap(), 2);
    assert_eq!(entries("db::open(char *)").unwrap(), 1);
    assert!(entries("db::opne").unwrap_err().to_string().ends_with("did you mean `db::open`?"));
}

#[test]
fn the_execution_checks_programs_need_no_unknown_code() {
    for (file, source) in [
        ("a.c", include_str!("../../testdata/execution/library.c")),
        ("a.cc", include_str!("../../testdata/execution/library.cc")),
        ("b.cc", include_str!("../../testdata/execution/lifetimes.cc")),
    ] {
        let mut assumptions = try_link(file, source, &LinkOptions::default()).unwrap().assumptions;
        assumptions.retain(|it| !matches!(it.kind, AssumptionKind::Model | AssumptionKind::Entry));
        assert_eq!(assumptions, []);
    }
}

#[test]
fn an_intrinsic_that_is_not_understood_is_listed() {
    let source = "declare void @llvm.x86.wbinvd()
        declare i32 @llvm.ctpop.i32(i32)
        define i32 @main() {
          call void @llvm.x86.wbinvd()
          %count = call i32 @llvm.ctpop.i32(i32 7)
          ret i32 %count
        }";
    let mut assumptions = try_link("a.ll", source, &LinkOptions::default()).unwrap().assumptions;
    assumptions.retain(|it| it.kind != AssumptionKind::Entry);
    let listed: Vec<_> = assumptions.iter().map(|it| (it.kind, &*it.subject)).collect();
    assert_eq!(listed, [(AssumptionKind::SystemFunction, "llvm.x86.wbinvd")]);
}

#[test]
fn the_address_of_a_frame_is_listed() {
    let source = "int main(void) { return *(char *)__builtin_frame_address(0); }";
    let linked = try_link("a.c", source, &LinkOptions::default()).unwrap();
    assert!(linked.assumptions.iter().any(|it| it.kind == AssumptionKind::Address));
}
