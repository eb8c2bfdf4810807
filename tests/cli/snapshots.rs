//! The text of each command, word for word. `INSTA_UPDATE=always` rewrites the snapshots.

use crate::support::Project;

/// Each command, with what it prints on both streams.
fn transcript(project: &Project, commands: &[&str]) -> String {
    let each = commands.iter().map(|command| {
        let run = project.run(command);
        format!("$ pdsan {command}\n{}{}[exit {}]\n", run.stdout, run.stderr, run.status)
    });
    let text = each.collect::<Vec<_>>().join("\n");
    // How many steps a path takes in a header depends on the C++ library's version.
    let steady = |line: &str| match line.split_once("= --all shows") {
        Some((margin, _)) => format!("{margin}= --all shows [N] more steps\n"),
        None => format!("{line}\n"),
    };
    text.lines().map(steady).collect()
}

macro_rules! snapshot {
    ($name:ident, $source:literal, $($command:literal),+ $(,)?) => {
        #[test]
        fn $name() {
            let text = transcript(&Project::of_testdata($source), &[$($command),+]);
            insta::with_settings!({
                snapshot_path => "../../testdata/output/snapshots",
                prepend_module_to_snapshot => false,
                omit_expression => true,
            }, { insta::assert_snapshot!(text) });
        }
    };
}

snapshot!(
    liveness,
    "output/shop.c",
    "liveness a.bc --stack main:50,checkout,charge:23",
    "liveness a.bc --stack main:50,checkout,charge:23 --all",
    "liveness a.bc",
);

snapshot!(
    reaching,
    "output/shop.c",
    "reaching a.bc --stack main:50,checkout,charge:23",
    "reaching a.bc --at charge:23 --var limits --var discount",
);

snapshot!(
    facts_of_every_path,
    "output/shop.c",
    "constants a.bc --stack main:50,checkout,charge:23",
    "available a.bc --at charge:26",
    "busy a.bc --at charge:23",
);

snapshot!(
    points_to,
    "output/shop.c",
    "points-to a.bc --stack main,set_limits:12",
    "points-to a.bc --at set_limits:12 --var range",
);

snapshot!(
    paths,
    "output/shop.c",
    "reaching a.bc --stack main:50,checkout,charge:26 --var discount --why",
    "liveness a.bc --stack main:50,checkout,charge:23 --var discount --why --all",
    "liveness a.bc --stack main:50,checkout,charge:23 --var discount --expect-not discount",
);

snapshot!(
    findings,
    "output/shop.c",
    "check a.bc --enable maybe-uninitialized",
    "check a.bc --format line"
);

snapshot!(
    unknown_code,
    "output/plugin.c",
    "reaching a.bc --stack main:19,report",
    "reaching a.bc --stack main:19,report --closed",
    "constants a.bc --stack main:19,report",
    "liveness a.bc --stack main,reset,report",
    "stacks a.bc --at report --limit 2",
);

snapshot!(
    system_headers,
    "output/plan.cc",
    "reaching a.bc --stack main:16 --var first --var third",
    "reaching a.bc --stack main:18 --var compared --why",
);

#[test]
fn frames_in_system_headers_fold_into_the_user_s_call() {
    let project = Project::of_testdata("output/plan.cc");
    let stack = project.run("stacks a.bc --at is_before").exits(0).stdout;
    let question = format!("liveness a.bc --stack '{}'", stack.lines().next().unwrap());
    let text = project.run(&question).exits(0).stdout;
    let headings = text.lines().filter_map(|line| line.strip_prefix("  locals "));
    let headings: Vec<_> = headings.map(|line| line.split_once(": ").unwrap().0).collect();
    assert_eq!(
        headings,
        ["of is_before", "of main", "in system headers, via min_element at plan.cc:17"]
    );
    project.run(&format!("{question} --all")).prints("locals of std::__min_element");
}

#[test]
fn json_says_what_would_settle_a_fact_when_asked() {
    let project = Project::of_testdata("output/plugin.c");
    let question = "reaching a.bc --stack main:19,report --format json";
    let answer = project.run(&format!("{question} --assumptions")).json();
    let facts = answer["results"][0]["facts"].as_array().unwrap().iter();
    let mut settled: Vec<_> = facts
        .filter_map(|it| Some((it["variable"].as_str()?, it["settled_by"].as_str()?)))
        .collect();
    settled.sort_unstable();
    assert_eq!(settled, [("given", "model"), ("level", "closed"), ("level", "closed")]);
    assert!(!project.run(question).stdout.contains("settled_by"));

    let stacks = project.run("stacks a.bc --at report --limit 2 --format json").json();
    assert_eq!(stacks["assumes"], serde_json::json!([null, "unknown-code"]));
}

#[test]
fn a_condition_s_outcome_is_that_of_the_source() {
    for condition in ["a", "!a", "a || b", "!(a || b)", "(a && b) || (c && !a)", "a || (b && c)"] {
        let source = format!(
            "int g, h;\nint f(int a, int b, int c) {{\n  if ({condition})\n    return g;\n  else\n    return h;\n}}\n"
        );
        let project = Project::of("a.c", &source);
        for (variable, outcome, other) in [("g", true, false), ("h", false, true)] {
            let run = project.run(&format!("liveness a.bc --at f --var {variable} --why"));
            let text = run.prints(&format!("the condition is {outcome}")).stdout;
            assert!(!text.contains(&format!("is {other}")), "{text}");
        }
    }
}

#[test]
fn a_large_report_counts_the_functions_whose_callers_agree() {
    let same: String = (0..40).map(|n| format!("static void f{n}(void) {{}}\n")).collect();
    let calls: String = (0..40).map(|n| format!("f{n}();")).collect();
    let source = format!(
        "static int g;\n{same}static void twice(void) {{}}\nint main(void) {{\n{calls}\ng = 1; twice();\nint r = g;\ntwice();\nreturn r;\n}}\n"
    );
    let text = Project::of("a.c", &source)
        .run("liveness a.bc")
        .prints("depends on the caller in 1 of them")
        .prints("\ntwice  a.c:42\n  in every context: none\n  from main:45: g\n")
        .prints("Left out: 41 functions with one answer for all callers.")
        .stdout;
    assert!(!text.contains("f7"));
}
