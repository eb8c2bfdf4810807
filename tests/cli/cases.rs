//! The programs in `testdata/cases`, which state their own answers.

use std::collections::{BTreeSet, HashMap};
use std::fs;

use serde_json::Value;

use crate::support::{Project, testdata};

#[test]
fn core() {
    run_folder("core");
}

#[test]
fn memory() {
    run_folder("memory");
}

#[test]
fn heap() {
    run_folder("heap");
}

#[test]
fn control() {
    run_folder("control");
}

#[test]
fn analyses() {
    run_folder("analyses");
}

#[test]
fn check() {
    run_folder("check");
}

#[test]
fn soundness() {
    run_folder("soundness");
}

#[test]
fn libraries() {
    run_folder("libraries");
}

#[test]
fn conditions() {
    run_folder("conditions");
}

#[test]
fn values() {
    run_folder("values");
}

#[test]
fn constructors_of_different_modules_run_in_any_order() {
    let project = Project::new();
    for (name, value) in [("one", 1), ("two", 2)] {
        let constructor = "__attribute__((constructor)) static void set(void)";
        project.write(name, format!("extern int g, h;\n{constructor} {{ g = {value}; h = 3; }}"));
        project.compile(&["-g", "-xc", name, "-o", &format!("{name}.bc")]);
    }
    project.write("main.c", "int g, h;\nint main(void) { return g + h; }");
    project.compile(&["-g", "main.c"]);
    let question = "constants main -g=1 -g=2 +h=3";
    assert_eq!(query_fault(&project, "main.bc one.bc two.bc", question), None);
}

#[test]
fn an_exception_passes_through_frames_of_c() {
    let main = "extern \"C\" void each(void (*)());\nstatic int caught;
        int main() { try { each([] { throw 1; }); } catch (int) { caught = 1; }\nreturn !caught; }";
    let project = Project::of("a.cc", main);
    project.write("each.c", "void each(void (*visit)(void)) { visit(); }");
    project.compile(&["-g", "each.c"]);
    assert_eq!(query_fault(&project, "a.bc each.bc", "constants main:4 +caught=1"), None);
}

fn run_folder(folder: &str) {
    let mut faults = Vec::new();
    let mut questions = 0;
    let cases = testdata("cases").join(folder);
    for entry in fs::read_dir(&cases).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(".h") {
            continue;
        }
        let source = fs::read_to_string(cases.join(&name)).unwrap();
        let setting = |key| source.lines().find_map(|line| line.strip_prefix(key)).unwrap_or("");
        let project = Project::new();
        project.write(&name, &source);
        let flags: Vec<&str> = setting("// cflags: ").split_whitespace().collect();
        project.compile(
            &[&[&name, "-g", "-o", "a.bc", "-I", cases.to_str().unwrap()], &flags[..]].concat(),
        );
        let input = format!("a.bc {}", setting("// options: "));
        for question in source.lines().filter_map(|line| line.strip_prefix("//? ")) {
            questions += 1;
            let fault = match question {
                "check" => check_fault(&project, &input, &source),
                _ => query_fault(&project, &input, &with_line_numbers(question, &source)),
            };
            faults.extend(fault.map(|fault| format!("{folder}/{name}: {question}\n    {fault}")));
        }
    }
    assert!(questions > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Turns each `@label` into `@12`. The file in `heap@list.c:12` is no label.
fn with_line_numbers(question: &str, source: &str) -> String {
    let labelled = source.lines().zip(1..).filter_map(|(line, number)| {
        Some((line.split_once("// @")?.1.split(|c| !is_word(c)).next()?, number))
    });
    let lines: HashMap<&str, u32> = labelled.collect();
    let mut pieces = question.split('@');
    let mut text = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (label, rest) = piece.split_at(piece.find(|c| !is_word(c)).unwrap_or(piece.len()));
        text += &match label {
            "initial" | "uninitialized" | "parameter" | "external" => format!("@{piece}"),
            _ if rest.starts_with(".c") => format!("@{piece}"),
            _ => format!("@{}{rest}", lines[label]),
        };
    }
    text
}

fn query_fault(project: &Project, input: &str, question: &str) -> Option<String> {
    let words: Vec<&str> = question.split_whitespace().collect();
    let (analysis, stack) = (words[0], words[1].replace('@', ""));
    let (asked, wanted): (Vec<&str>, Vec<&str>) =
        words[2..].iter().partition(|it| it.starts_with('?'));
    let asked: Vec<String> = asked.iter().map(|it| format!("--var '{}'", &it[1..])).collect();
    let run = project
        .run(&format!("{analysis} {input} --stack '{stack}' {} --format json", asked.join(" ")));
    let status = if wanted == ["impossible"] { 3 } else { 0 };
    if run.status != status || status != 0 {
        return (run.status != status).then(|| format!("exit {}: {}", run.status, run.stderr));
    }
    let answer = run.json();
    let results = answer["results"].as_array().unwrap();
    assert!(!results.is_empty());
    let facts = results.iter().flat_map(|result| result["facts"].as_array().unwrap());
    let found: BTreeSet<String> = facts.flat_map(spellings).collect();
    let wrong = wanted.iter().filter(|word| found.contains(&word[1..]) != word.starts_with('+'));
    let wrong: Vec<_> = wrong.collect();
    (!wrong.is_empty()).then(|| format!("{wrong:?} do not hold in {found:?}"))
}

/// Every way in which a case may name the fact.
fn spellings(fact: &Value) -> Vec<String> {
    if let Some(expression) = fact["expression"].as_str() {
        return vec![expression.replace(' ', "")];
    }
    let name = fact["variable"].as_str().unwrap_or_default();
    let mut details = Vec::new();
    details.extend(fact.get("value").map(|value| format!("={value}")));
    details.extend(fact["origin"].as_str().map(|origin| format!("@{origin}")));
    if fact["origin"] == "store" {
        details.push(format!("@{}", fact["location"]["line"]));
    }
    let mut spellings = vec![name.to_owned(), "any".to_owned()];
    spellings.extend(details.iter().map(|detail| format!("{name}{detail}")));
    spellings.extend(fact["location"]["line"].as_u64().map(|line| format!("@{line}")));
    spellings.extend(details);
    spellings
}

fn check_fault(project: &Project, input: &str, source: &str) -> Option<String> {
    let marked = source.lines().zip(1..).filter_map(|(line, number)| {
        let mut words = line.split_once("// ! ")?.1.split_whitespace();
        Some(format!("{number} {} {}", words.next()?, words.next()?))
    });
    let wanted: BTreeSet<String> = marked.collect();
    let report = project.run(&format!("check {input} --format json"));
    let describe = |finding: &Value| {
        let [rule, variable] = ["rule", "variable"].map(|key| finding[key].as_str().unwrap());
        let any = format!("{} {rule} *", finding["location"]["line"]);
        if wanted.contains(&any) { any } else { any.replace('*', variable) }
    };
    let found = report.json()["findings"].as_array().unwrap().iter().map(describe).collect();
    (wanted != found || report.status != i32::from(!wanted.is_empty()))
        .then(|| format!("exit {} with {found:?}, not {wanted:?}", report.status))
}
