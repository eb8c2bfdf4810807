//! Source expressions in questions and expectations, and `pdsan points-to`.

use crate::support::{Project, testdata};

const LIMITS: &str = "a.bc --stack main,set_limits:13";

fn shop() -> Project {
    Project::of_testdata("output/shop.c")
}

#[test]
fn a_wrong_member_suggests_the_right_one() {
    let question = format!("reaching {LIMITS} --var 'range->lwo'");
    shop().run(&question).exits(2).complains("did you mean `low`?");
}

#[test]
fn an_expectation_names_a_definition_by_its_line_or_origin() {
    let project = shop();
    for (fact, holds) in [
        ("range->low@shop.c:11", true),
        ("range->low@shop.c:12", false),
        ("range->low@other.c:11", false),
        ("range->low@store", true),
        ("range->low@initial", false),
        ("discount@initial", true),
    ] {
        project.run(&format!("reaching {LIMITS} --expect '{fact}'")).exits(i32::from(!holds));
        project.run(&format!("reaching {LIMITS} --expect-not '{fact}'")).exits(i32::from(holds));
    }
}

#[test]
fn points_to_holds_expectations_about_targets() {
    let project = shop();
    let question = "points-to a.bc --at set_limits:12 --var range";
    project.run(&format!("{question} --expect limits --expect-not sales")).exits(0);
    project.run(&format!("{question} --expect sales")).exits(1);
    let facts = &project.run(&format!("{question} --format json")).json()["results"][0]["facts"];
    assert_eq!((&facts[0]["pointer"], &facts[0]["variable"]), (&"range".into(), &"limits".into()));
}

#[test]
fn points_to_shows_where_an_address_comes_from() {
    let question = "points-to a.bc --at set_limits:12 --var range --why";
    shop().run(question).exits(0).prints("why: range").prints("set_limits(&limits");
}

#[test]
fn the_configuration_states_expectations_as_expressions() {
    let project = shop();
    for (line, status) in [(11, 0), (12, 1)] {
        let text = format!(
            "[[expectation]]\nanalysis = 'reaching'\nstack = 'main,set_limits:13'\nexpect = ['range->low@shop.c:{line}']\n
             [[expectation]]\nanalysis = 'points-to'\nat = 'set_limits:12'\nvar = ['range']\nexpect = ['limits']\n"
        );
        project.write("pdsan.toml", text);
        let report = project.run("check a.bc --format json").json();
        let findings = report["findings"].as_array().unwrap().iter();
        assert_eq!(findings.filter(|it| it["rule"] == "expectation").count(), status);
    }
}

#[test]
fn what_rests_on_unknown_code_is_marked_for_an_expression_too() {
    let source = "struct s { int a, b; } g;\nvoid plugin(void);\nstatic int get(struct s *p) {\n  return p->a;\n}
        int main(void) { g.a = 1; plugin(); return get(&g); }";
    let run = Project::of("a.c", source).run("reaching a.bc --stack main,get:4 --var 'p->a'");
    let text = run.exits(0).prints("a.c:6").prints("--closed").stdout;
    assert!(!text.contains("g.b"), "{text}");
}

#[test]
fn the_allocator_assumption_is_listed_and_can_be_turned_off() {
    let project = Project::of_testdata("cases/heap/arena.c");
    let question = "reaching a.bc --stack main:21 --var 'symbol->depth' --format json";
    let assumes = |options: &str| {
        let answer = project.run(&format!("{question} {options}")).exits(0).json();
        answer["assumptions"].as_array().unwrap().iter().any(|it| it["kind"] == "custom-allocator")
    };
    assert!(assumes(""));
    assert!(!assumes("--no-custom-allocators"));
}

#[test]
fn each_assumption_on_a_large_program_is_listed_and_can_be_turned_off() {
    let project = Project::new();
    project.write(
        "a.c",
        "#include <large.h>\nint main(void) { return 0; }\nvoid pad(void) { fill(); }",
    );
    project.compile(&["-g", "a.c", "-I", testdata("cases/heap").to_str().unwrap()]);
    let count = |options: &str| {
        let answer = project.run(&format!("liveness a.bc --stack main --format json {options}"));
        let answer = answer.exits(0).json();
        let assumptions = answer["assumptions"].as_array().unwrap().iter();
        assumptions.filter(|it| it["kind"] == "strict-aliasing").count()
    };
    assert_eq!((count(""), count("--no-strict-aliasing")), (8, 0));
}

#[test]
fn a_model_declares_an_allocator() {
    let source = "static long pool[64]; static int used;
        static void *carve(void) { used += 2; return &pool[used]; }
        int main(void) { long *a = carve();\nlong *b = carve(); *a = 1;\n*b = 2;\nreturn *a != 1; }";
    let project = Project::of("a.c", source);
    project.write("own.models", "allocator carve\n");
    let question = "reaching a.bc --stack main:6 --expect '*a@a.c:4' --expect-not '*a@a.c:5'";
    project.run(&format!("{question} --no-custom-allocators")).exits(1);
    project.run(&format!("{question} --models own.models")).exits(0);
}

#[test]
fn without_strict_aliasing_any_cast_pointer_may_write() {
    let source = "struct a { long x; } one; struct b { double y; } two;
        int main(int n, char **v) { void *p = n > 1 ? (void *)&one : (void *)&two;
        one.x = 1;\n((struct b *)p)->y = 2;\nreturn one.x; }";
    let project = Project::of("a.c", source);
    project.run("reaching a.bc --stack main:5 --no-strict-aliasing --expect one.x@a.c:4").exits(0);
}

#[test]
fn var_in_an_expectation_is_refused_where_it_would_do_nothing() {
    let project = shop();
    let text =
        "[[expectation]]\nanalysis = 'reaching'\nat = 'charge'\nvar = 'x'\nexpect = 'sales'\n";
    project.write("pdsan.toml", text);
    project.run("check a.bc").exits(2).complains("`var` is for `points-to`");
}
