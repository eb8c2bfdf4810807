//! Checks the invariants of [`crate::program`] on every program that these tests compile.

use std::collections::HashSet;

use super::*;

pub(super) fn check(program: &Program) {
    for function in program.functions.iter().filter(|function| function.has_body()) {
        let symbol = &function.symbol;
        let mut set: HashSet<Register> =
            (0..function.parameters.len()).map(Register::new).collect();
        for result in function.instructions.iter().filter_map(|instruction| instruction.result) {
            assert!(set.insert(result), "{symbol} sets {result:?} twice");
        }
        for op in ops(function) {
            op.for_each_operand(|operand| match operand {
                Operand::Register(register) => assert!(set.contains(&register), "{symbol}: {op:?}"),
                Operand::Local(local) => assert!(local < function.locals.next_idx()),
                Operand::Constant(_) | Operand::Opaque => {}
            });
            assert!(
                op.targets().iter().all(|&block| block != 0 && block < function.blocks.next_idx())
            );
        }
        for block in function.blocks.indices() {
            let (last, rest) =
                function.instructions.raw[function.block_range(block)].split_last().unwrap();
            let leaves = Op::is_terminator;
            assert!(
                leaves(&last.op) && !rest.iter().any(|it| leaves(&it.op)),
                "{symbol}: {block:?}"
            );
        }
        assert!(function.entry_point().index() < function.block_range(BlockId::new(0)).end);
    }
    assert!(program.locations.iter().all(|location| location.line > 0));
}

#[test]
fn every_target_and_level_gives_a_well_formed_program() {
    let source = r#"
        struct Guard { Guard(); ~Guard(); virtual int get(int); long pad[3]; };
        typedef int Vector __attribute__((vector_size(16)));
        thread_local int depth;
        Guard pass(Guard);
        int sum(int n, ...) {
            __builtin_va_list list, copy;
            __builtin_va_start(list, n);
            __builtin_va_copy(copy, list);
            int total = 0, values[n];
            while (n--) total += values[n] = __builtin_va_arg(copy, int);
            __builtin_va_end(list);
            return total;
        }
        int run(int x, Vector *v, int *shared) {
            try {
                Guard guard;
                switch (x) { case 1: x = pass(guard).get(x); case 2: case 7: depth++; }
                *v += *v * x;
                __atomic_compare_exchange_n(shared, &x, __atomic_fetch_add(shared, 1, 5), 0, 5, 5);
                asm volatile("" : "+m"(x) : "r"(shared) : "memory");
            } catch (int code) { return code; } catch (...) { throw; }
            return x;
        }"#;
    for (target, pointer_size) in [
        ("x86_64-linux-gnu", 8),
        ("i686-linux-gnu", 4),
        ("aarch64-linux-gnu", 8),
        ("arm64-apple-macos12", 8),
        ("x86_64-pc-windows-msvc", 8),
        ("i686-pc-windows-msvc", 4),
        ("powerpc-linux-gnu", 4),
    ] {
        for level in ["-O0", "-O2"] {
            let program = compile(&format!("-g {level} --target={target}"), &[("a.cc", source)]);
            assert_eq!(program.pointer_size, pointer_size);
            assert!(local_names(function(&program, "sum")).contains(&"total"), "{target} {level}");
            assert!(ops(function(&program, "run")).any(|op| matches!(op, Op::Caught)));
        }
    }
}
