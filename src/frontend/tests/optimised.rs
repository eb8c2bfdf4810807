use super::*;

/// The reads and writes of a variable that lives in a register, each with its line.
fn events(source: &str, variable: &str) -> Vec<String> {
    let program = compile("-g -O1 -fno-unroll-loops", &[("a.c", source)]);
    let function = function(&program, "f");
    let is_variable = |local: LocalId| {
        function.locals[local].is_register
            && name(&function.locals[local].variable) == Some(variable)
    };
    let describe = |instruction: &Instruction| {
        let line = instruction.location.map_or(0, |location| program.locations[location].line);
        match instruction.op {
            Op::Load { address: Operand::Local(local), .. } if is_variable(local) => {
                Some(format!("read {line}"))
            }
            Op::Store { address: Operand::Local(local), .. } if is_variable(local) => {
                Some(format!("write {line}"))
            }
            _ => None,
        }
    };
    function.instructions.iter().filter_map(describe).collect()
}

#[test]
fn a_reassigned_variable_is_one_local() {
    let source = "int get(void); void put(int);
        void f(int x) {
            put(x);
            x = get();
            put(0);
            put(x);
        }";
    assert_eq!(events(source, "x"), ["write 0", "read 3", "write 4", "read 6"]);
}

#[test]
fn a_loops_phi_is_no_assignment() {
    let source = "int step(int);
        int f(void) {
            int x = 1;
            do
                x = step(x);
            while (step(0));
            return x;
        }";
    let events = events(source, "x");
    let writes: Vec<_> = events.iter().filter(|event| event.starts_with("write")).collect();
    assert_eq!(writes, ["write 3", "write 5"]);
    assert!(events.contains(&"read 5".to_owned()) && events.contains(&"read 7".to_owned()));
}

#[test]
fn a_value_that_is_used_after_a_reassignment_was_read_before_it() {
    let source = "int get(void); void put(int);
        void f(int x) {
            int old = x;
            x = get();
            put(old);
        }";
    assert_eq!(events(source, "x"), ["write 0", "read 4", "write 4"]);
    assert_eq!(events(source, "old"), ["write 3", "read 5"]);
}

#[test]
fn a_variable_whose_address_is_taken_is_tracked_in_memory_alone() {
    let source = "void change(int *); int f(void) { int x = 5; change(&x); return x; }";
    for flags in ["-O2", "-O2 -gdwarf-4 -glldb"] {
        let program = compile(&format!("-g {flags}"), &[("a.c", source)]);
        let locals = function(&program, "f").locals.iter().filter(|it| it.variable.is_some());
        assert_eq!(
            locals.map(|it| (name(&it.variable), it.is_register)).collect::<Vec<_>>(),
            [(Some("x"), false)]
        );
    }
}

#[test]
fn array_types_bound_nothing_once_steps_may_have_been_reordered() {
    let source = "struct S { long pad[9]; struct { int x, y; } items[2]; };
        int f(struct S *p, long i) { return p->items[i].y; }";
    let program = compile("-g -O2", &[("a.c", source)]);
    let steps: Vec<_> = ops(function(&program, "f"))
        .filter_map(|op| match op {
            Op::Offset { step, .. } => Some(step),
            _ => None,
        })
        .collect();
    assert!(steps.iter().any(|step| matches!(step, Step::Advance { size: 8, .. })));
    assert!(!steps.iter().any(|step| matches!(step, Step::Element { .. })));
}

#[test]
fn inlined_code_knows_its_routine_and_its_call() {
    let source = "void put(int);
        static void inner(int y) { put(y); }
        void f(int x) { inner(x + 1); put(0); }";
    let program = compile("-g -O2", &[("a.c", source)]);
    let call = function(&program, "f").instructions.iter().find(|it| matches!(it.op, Op::Call(_)));
    let frames =
        std::iter::successors(call.unwrap().location, |&at| program.locations[at].inlined_at).map(
            |at| {
                (&*program.routines[program.locations[at].routine].name, program.locations[at].line)
            },
        );
    assert_eq!(frames.collect::<Vec<_>>(), [("inner", 2), ("f", 3)]);
}
