use super::*;

/// Describes each bit-field access, as in `write 3+5`. The load within a write is `silent`.
fn partial_accesses(function: &Function) -> Vec<String> {
    let describe = |op: &Op| match *op {
        Op::Load { access: Access { mode: Mode::Silent, .. }, .. } => Some("silent".to_owned()),
        Op::Load { access, .. } => access.bits.map(|it| format!("read {}+{}", it.start, it.len)),
        Op::Store { access, .. } => access.bits.map(|it| format!("write {}+{}", it.start, it.len)),
        _ => None,
    };
    ops(function).filter_map(describe).collect()
}

#[test]
fn bit_fields_are_accessed_by_their_bits_on_either_byte_order() {
    let source = "struct B { unsigned a : 3; int b : 5; _Bool c : 1; unsigned d : 7; };
        int f(struct B *p, int x) { p->a = x; p->b = 0; p->c = x; return p->a + p->b + p->d; }";
    for target in ["x86_64-linux-gnu", "powerpc64-linux-gnu"] {
        let program = compile(&format!("-g --target={target}"), &[("a.c", source)]);
        assert_eq!(
            partial_accesses(function(&program, "f")).join(", "),
            "silent, write 0+3, silent, write 3+5, silent, write 8+1, read 0+3, read 3+5, read 9+7"
        );
    }
}

#[test]
fn ordinary_masking_is_no_bit_field() {
    let source = "struct S { int x, y; } s; int g;
        int f(int x, int y, struct S *p) {
            x = (x & ~15) | 3; x = (x & ~15) | (y & 15); g = (g & ~15) | 3; s.y = (s.y & ~15) | 3;
            p->x = (p->x & ~15) | 3; p->y &= ~4;
            return (x & 7) + (p->y >> 3);
        }";
    let program = compile("-g", &[("a.c", source)]);
    assert_eq!(partial_accesses(function(&program, "f")), [""; 0]);
}

#[test]
fn the_prologue_ends_at_the_first_statement_with_or_without_debug_information() {
    let source =
        "struct Small { int a, b, c; }; struct Pair { int a, b; }; struct Big { long x[9]; };
        void mark(void);
        void scalars(int a, _Bool b, char c) { int d = 5; }
        void coerced(struct Small s, struct Big big) { int d = 5; }
        void copied(struct Pair p) { struct Pair q = p; }
        int main(int count, char **words) { return 0; }";
    for flags in ["-g", "", "-g --target=i686-linux-gnu", "--target=aarch64-linux-gnu"] {
        let program = compile(flags, &[("a.c", source)]);
        for name in ["scalars", "coerced", "copied", "main"] {
            let function = function(&program, name);
            let after = function.instructions.len() - function.entry_point().index();
            assert_eq!(after, 2, "{name} with `{flags}`: one statement and the return");
        }
    }
}

#[test]
fn objects_that_are_passed_or_returned_in_memory_keep_their_names() {
    let source =
        "struct Big { long x[9]; }; struct Owner { Owner(); Owner(const Owner &); int v; };
        long by_value(Big big) { return big.x[1]; }
        Owner in_place(Owner given) { Owner made; made.v = given.v; return made; }";
    let program = compile("-g --target=x86_64-linux-gnu", &[("a.cc", source)]);
    let by_value = function(&program, "by_value");
    assert_eq!(local_names(by_value), ["big"]);
    assert!(matches!(by_value.instructions[0].op, Op::Copy { to: Operand::Local(_), .. }));
    let parameters = &function(&program, "in_place").parameters;
    let described: Vec<_> = parameters.iter().map(|it| (name(&it.pointee), it.is_result)).collect();
    assert_eq!(described, [(Some("made"), true), (Some("given"), false)]);
}

#[test]
fn a_struct_among_variable_arguments_is_passed_by_its_content() {
    let source =
        "struct Big { int *p[9]; }; void log(int, ...); void f(struct Big *big) { log(1, *big); }";
    let program = compile("-g --target=x86_64-linux-gnu", &[("a.c", source)]);
    let f = function(&program, "f");
    let Some(Op::Call(call)) = ops(f).find(|op| matches!(op, Op::Call(_))) else {
        panic!("no call")
    };
    let origin = f
        .instructions
        .iter()
        .find(|it| it.result.map(Operand::Register) == Some(call.arguments[1]));
    assert!(matches!(origin.unwrap().op, Op::Load { access: Access { size: 72, .. }, .. }));
}

#[test]
fn structured_bindings_are_fields_of_one_local() {
    let source =
        "struct S { int x, y, z; }; S make(); int f() { auto [a, b, c] = make(); return b; }";
    let program = compile("-g -std=c++17", &[("a.cc", source)]);
    assert_eq!(local_names(function(&program, "f")), ["[a, b, c]"]);
}

#[test]
fn only_an_array_that_may_end_an_allocation_is_open() {
    let source = "struct S { int head[4]; int n; int tail[1]; };
        int f(struct S *p, int i) { int own[1]; return p->head[i] + p->tail[i] + own[0]; }";
    let program = compile("-g", &[("a.c", source)]);
    let count = |op: &Op| match *op {
        Op::Offset { step: Step::Element { count, .. }, .. } => Some(count),
        _ => None,
    };
    assert_eq!(ops(function(&program, "f")).filter_map(count).collect::<Vec<_>>(), [4, 0, 1]);
}

#[test]
fn globals_have_qualified_names_and_the_compilers_data_none() {
    let source = r#"namespace ns { int g; struct K { static int m; virtual void f(); }; int K::m; }
        int make();
        void ns::K::f() { static int once = make(); }
        const char *text = "words";"#;
    for (flags, once) in [("-g", "once"), ("", "ns::K::f()::once")] {
        let program = compile(flags, &[("a.cc", source)]);
        let names: Vec<_> = program.globals.iter().filter_map(|it| name(&it.variable)).collect();
        assert_eq!(names, ["ns::K::m", "ns::g", once, "text"]);
        assert!(program.globals.iter().any(|it| it.is_vtable && it.initializer.is_some()));
    }
}

#[test]
fn initializers_keep_addresses_and_integers_at_their_offsets() {
    let source = "int a[4]; void f(void);
        struct { int n; int *p[2]; void (*call)(void); long zero; } s = { 7, { 0, &a[2] }, f };";
    let program = compile("-g --target=x86_64-linux-gnu", &[("a.c", source)]);
    let id = |symbol| program.globals.position(|it| it.symbol == symbol).unwrap();
    let first = program.globals[id("s")].initializer.as_ref().unwrap();
    let values = |list: &[(u64, ConstantId)]| -> Vec<_> {
        list.iter().map(|&(offset, id)| (offset, program.constants[id].clone())).collect()
    };
    let f = Constant::Function(program.functions.position(|it| it.symbol == "f").unwrap());
    assert_eq!(
        values(&first.addresses),
        [(16, Constant::Global { global: id("a"), offset: 8 }), (24, f)]
    );
    assert_eq!(values(&first.integers), [(0, Constant::Integer { value: 7, bits: 32 })]);
}

#[test]
fn a_record_that_one_module_declares_gets_its_fields_from_another() {
    let user = ("a.c", "struct Hidden; struct Hidden *handle;");
    let program = compile("-g", &[user, ("b.c", "struct Hidden { int x, y; } instance;")]);
    let ty = program.globals[0].variable.as_ref().unwrap().ty.unwrap();
    let Shape::Pointer(Some(pointee)) = program.types[ty].shape else { panic!("no pointee") };
    let Shape::Record(fields) = &program.types[pointee].shape else { panic!("no record") };
    assert_eq!(
        fields.iter().map(|it| (&*it.name, it.offset_bits)).collect::<Vec<_>>(),
        [("x", 0), ("y", 32)]
    );
}

#[test]
fn aliases_and_ifuncs_lead_to_code() {
    let definitions = r#"static int real(int x) { return x; }
        int other(int) __attribute__((alias("real")));
        static void *pick(void) { return real; }
        int chosen(int) __attribute__((ifunc("pick")));"#;
    let user = "int other(int); int main(void) { return other(1); }";
    let program = compile("-g --target=x86_64-linux-gnu", &[("a.c", user), ("b.c", definitions)]);
    let callees = |name| -> Vec<_> {
        let callee = |op: &Op| match op {
            Op::Call(call) => Some(
                program.function_named_by(call.callee).map(|id| &*program.functions[id].symbol),
            ),
            _ => None,
        };
        ops(function(&program, name)).filter_map(callee).collect()
    };
    assert_eq!(callees("main"), [Some("real")]);
    assert_eq!(callees("chosen"), [Some("pick"), None]);
    let real = function(&program, "real");
    assert!(
        real.is_exported && real.aliases == ["other"] && !function(&program, "pick").is_exported
    );
}

#[test]
fn constructors_and_destructors_are_in_running_order() {
    let source = "__attribute__((constructor)) void late(void) {}
        __attribute__((constructor(200))) void early(void) {}
        __attribute__((destructor(200))) void last(void) {}
        __attribute__((destructor)) void first(void) {}";
    let program = compile("-g --target=x86_64-linux-gnu", &[("a.c", source)]);
    let order = program.constructors.iter().chain(&program.destructors).flatten().flatten();
    let symbols: Vec<_> = order.map(|&id| &program.functions[id].symbol).collect();
    assert_eq!(symbols, ["early", "late", "first", "last"]);
}

#[test]
fn attributes_are_decoded() {
    let ir = "declare noalias ptr @f(ptr readonly captures(none), ptr writeonly captures(ret: address, provenance))
        nounwind nocallback memory(read, argmem: readwrite)";
    let program = compile("", &[("a.ll", ir)]);
    let Function { attributes, parameters, .. } = function(&program, "f");
    assert!(attributes.never_unwinds && attributes.returns_fresh_memory);
    assert_eq!(
        (attributes.argument_memory, attributes.other_memory),
        (Permission::ReadWrite, Permission::Read)
    );
    let promises: Vec<_> = parameters.iter().map(|it| (it.access, it.is_uncaptured)).collect();
    assert_eq!(promises, [(Permission::Read, true), (Permission::Write, false)]);
}

#[test]
fn the_program_says_how_much_debug_information_there_was() {
    let source = ("a.c", "int f(int x) { return x; }");
    for (flags, level, local) in [
        ("-g", DebugInfo::Full, "x"),
        ("-gline-tables-only", DebugInfo::LinesOnly, "%2"),
        ("", DebugInfo::Missing, "%2"),
    ] {
        let program = compile(&format!("{flags} -fdiscard-value-names"), &[source]);
        assert_eq!(
            (program.debug_info, local_names(function(&program, "f"))),
            (level, vec![local])
        );
    }
    let mixed = compile("-g", &[source, ("b.ll", "define void @g() { ret void }")]);
    assert_eq!(mixed.debug_info, DebugInfo::Partial);
}

#[test]
fn values_may_be_used_before_the_block_that_sets_them() {
    let ir = "define ptr @f(ptr %p) {
          br label %set
        use:
          store ptr %same, ptr %slot
          ret ptr %same
        set:
          %slot = alloca ptr
          %same = getelementptr i8, ptr %p, i64 0
          br label %use
        dead:
          %ring = getelementptr i8, ptr %ring, i64 0
          br label %dead
        }";
    let program = compile("", &[("a.ll", ir)]);
    assert_eq!(local_names(function(&program, "f")), ["slot"]);
}

#[test]
fn a_value_that_the_loader_may_replace_is_not_known() {
    let module = "@set = global i32 1\n@patched = externally_initialized global i32 1";
    let program = compile("", &[("a.ll", module)]);
    let known = program.globals.iter().filter(|global| global.initializer.is_some());
    assert_eq!(known.map(|global| &*global.symbol).collect::<Vec<_>>(), ["set"]);
}
