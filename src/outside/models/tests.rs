use super::{BUILT_IN, Models, Symbol};

fn error_in(text: &str) -> String {
    Models::built_in().add("my.models", text).unwrap_err().to_string()
}

#[test]
fn errors_point_at_the_slip() {
    for (text, expected) in [
        ("f (p): raed p", "1:8: unknown statement `raed`; did you mean `read`?"),
        ("f (text):\n  read txet", "2:8: unknown name `txet`; did you mean `text`?"),
        ("f (p): use strlne(p)", "1:12: no earlier model `strlne`; did you mean `strlen`"),
        ("f (p): use strcpy(p)", "1:12: `strcpy` has 2 parameters"),
        ("f (p): overwrite p", "1:19: `overwrite` needs a size"),
        ("f (p): use malloc(1); result = p", "1:23: the result is set already"),
        ("f (p): result = p; use malloc(1)", "1:20: the result is set already"),
        ("f:\ng: nothing", "1:3: expected a statement"),
        ("f: nothing\n{e,f}: stop", "2:1: `f` is described twice"),
        ("a::b (p): read p", "1:1: a C++ name needs quotes"),
        ("f, g (p): read p", "1:1: spaces separate names"),
        ("f (p): read p[sizeof(sem)]", "1:22: unknown type `sem`"),
        ("f (p): when p in x read p", "1:18: expected a number"),
        ("f (p): when p in 1 let q = p", "1:20: this statement cannot follow `when`"),
        ("f (p): sink shell p", "1:13: expected `command` or `format`"),
        ("f (text): source txet", "1:18: `txet` is no parameter; did you mean `text`?"),
        ("f (p): flow p result", "1:15: expected `to`"),
        ("f (p): when p in 1 source p", "1:20: this statement cannot follow `when`"),
        ("define f (p): source p", "1:1: statements about text stand in a function's own entry"),
        ("f (p, p): read p", "1:7: `p` has a meaning already"),
    ] {
        let error = error_in(text);
        assert!(error.starts_with(&format!("my.models:{expected}")), "{text}\n{error}");
    }
}

#[test]
fn runaway_models_are_refused() {
    assert!(error_in(&format!("f (p): read {}p", "*(".repeat(100_000))).contains("nested"));
    assert!(error_in(&format!("f (p): read p{}", "+1".repeat(100_000))).contains("nested"));
    assert!(error_in(&format!("{}: stop", "{a,b}".repeat(64))).contains("1000 names"));
    let doubling = (1..64).map(|n| format!("f{n}: use f{0}; use f{0}\n", n - 1));
    let text = format!("f0: stop\n{}", doubling.collect::<String>());
    assert!(error_in(&text).contains("too large"));
}

#[test]
fn a_users_model_overrides_a_built_in_one() {
    let mut models = Models::built_in();
    models.add("my.models", "# mine\nstr* : nothing").unwrap();
    let source = |name| models.source_of(models.find(&Symbol::new(name), None).unwrap());
    assert_eq!(source("strlen"), "the model at my.models:2");
    assert_eq!(source("malloc"), "its built-in model");
}

#[test]
fn the_manuals_example_is_valid() {
    let manual = include_str!("../../../docs/models.md");
    let example = manual.split("```models").nth(1).unwrap().split("```").next().unwrap();
    let mut models = Models::built_in();
    models.add("example", example).unwrap();
    for symbol in ["log_error", "_ZN3net6Socket4sendEPKcm"] {
        assert!(models.find(&Symbol::new(symbol), None).is_some(), "{symbol}");
    }
    assert!(models.is_library_global("net_default_options"));
}

#[test]
fn a_function_with_too_few_parameters_is_not_the_librarys() {
    let models = Models::built_in();
    assert!(models.find(&Symbol::new("read"), Some(3)).is_some());
    assert!(models.find(&Symbol::new("read"), Some(0)).is_none());
}

#[test]
fn only_the_standard_forms_of_new_and_delete_are_the_librarys() {
    let models = Models::built_in();
    let has_model = |symbol: &&str| models.find(&Symbol::new(symbol), None).is_some();
    let standard = [
        "_Znaj",
        "_ZnwmSt11align_val_tRKSt9nothrow_t",
        "_ZdlPvmSt11align_val_t",
        "??2@YAPEAX_K@Z",
        "??_U@YAPAXIW4align_val_t@std@@ABUnothrow_t@1@@Z",
        "??3@YAXPEAX_K@Z",
    ];
    assert!(standard.iter().all(has_model));
    let own = ["_ZnwmR5Arena", "_ZdlPvR5Arena", "??2@YAPEAX_KAEAUArena@@@Z"];
    assert!(!own.iter().any(has_model));
}

#[test]
fn damaged_files_are_accepted_or_refused_at_a_real_line() {
    let mut random = fastrand::Rng::with_seed(1);
    let lines: Vec<&str> = BUILT_IN.iter().flat_map(|(_, text)| text.lines()).collect();
    let signs: Vec<char> = "\n \t\"#(){}[]*+|,;:=.@_0é\0".chars().collect();
    let mut models = Models::built_in();
    let mut accepted = 0;
    for _ in 0..2000 {
        let first = random.usize(..lines.len() - 4);
        let mut text: Vec<char> = lines[first..first + 4].join("\n").chars().collect();
        for _ in 0..random.usize(..3) {
            let at = random.usize(..text.len());
            let end = (at + random.usize(..3)).min(text.len() - 1);
            text.splice(at..end, random.choice(signs.iter().copied()));
        }
        let text: String = text.into_iter().collect();
        match models.add("fuzz", &text) {
            Ok(()) => accepted += 1,
            Err(error) => assert!(error.line() <= text.lines().count() + 1, "{error}"),
        }
        models.layers.truncate(1);
    }
    assert!((100..1900).contains(&accepted), "{accepted}");
}

#[test]
fn an_overload_that_moves_needs_a_model_of_its_own() {
    let models = Models::built_in();
    let has_model = |symbol| models.find(&Symbol::new(symbol), None).is_some();
    assert!(has_model("_ZNSt13runtime_errorC1ERKS_") && !has_model("_ZNSt13runtime_errorC1EOS_"));
    assert!(has_model("_ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEC1EOS4_"));
}

#[test]
fn a_parameter_may_be_named_like_a_newer_word() {
    Models::built_in().add("my.models", "f (own, sizeof): call own(sizeof)").unwrap();
}
