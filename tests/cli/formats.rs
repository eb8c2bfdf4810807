//! The formats of `pdsan check`.

use serde_json::{Value, json};

use crate::support::{Project, Run};

/// One finding, in a file with an awkward name that was compiled from a build folder.
pub fn with_one_finding() -> Project {
    let project = Project::new();
    let source = "int g;\nint main(void) {\n\t/* é </script><img src=x> \x1b[2J */ return g;\n}\n";
    project.write(".git/HEAD", "");
    project.write("build/empty", "");
    project.write("my src/a,é.c", source);
    let build = project.path("build");
    project.compile(&[
        "-g",
        "-working-directory",
        build.to_str().unwrap(),
        "../my src/a,é.c",
        "-o",
        "a.bc",
    ]);
    project.write(
        "pdsan.toml",
        "inputs = 'build/a.bc'\n[[expectation]]\nanalysis = 'liveness'\nat = 'main:3'\nexpect-not = 'g'\nreason = \"100%\\n::error::{x} <b>\"",
    );
    project
}

const PATH: &str = "my src/a,é.c";

fn from_build_folder(project: &Project, format: &str) -> Run {
    let mut command = project.command(&format!("check --format {format}"));
    Run::of(command.current_dir(project.path("build")), b"").exits(1)
}

#[test]
fn text_points_at_the_column_and_steers_no_terminal() {
    let project = with_one_finding();
    let text = project.run("check").exits(1).prints(&format!("--> {PATH}:3:")).stdout;
    assert!(!text.contains('\x1b') && !text.contains("\n::error"));
    let line = |mark| text.lines().find(|line| line.contains(mark)).unwrap().chars();
    let column = line("^").position(|it| it == '^').unwrap();
    assert_eq!(line("return g").nth(column), Some('g'));
    let short = project.run("check --format line").stdout;
    assert!(short.starts_with(&format!("{PATH}:3:44: error: `g` is live")), "{short}");
    assert_eq!(short.lines().count(), 1);
}

#[test]
fn formats_for_ci_count_paths_from_the_top_of_the_repository() {
    let project = with_one_finding();
    let github = from_build_folder(&project, "github").prints("100%25%0A::error::").stdout;
    assert!(
        github.starts_with("::error file=my src/a%2Cé.c,line=3,col=44,title=pdsan expectation::"),
        "{github}"
    );
    assert_eq!(github.lines().filter(|line| line.starts_with("::")).count(), 1);

    let gitlab = from_build_folder(&project, "gitlab").json();
    assert_eq!(gitlab[0]["location"], json!({"path": PATH, "lines": {"begin": 3}}));

    let run = &from_build_folder(&project, "sarif").json()["runs"][0];
    let result = &run["results"][0];
    let wanted = json!({
        "artifactLocation": {"uri": "my%20src/a%2C%C3%A9.c", "uriBaseId": "%SRCROOT%"},
        "region": {"startLine": 3, "startColumn": 43},
    });
    assert_eq!(result["locations"][0]["physicalLocation"], wanted);
    let rule = &run["tool"]["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize];
    assert_eq!(rule["id"], result["ruleId"]);
    assert_eq!(result["partialFingerprints"]["pdsan/v1"], gitlab[0]["fingerprint"]);
}

#[test]
fn one_run_writes_several_formats() {
    let project = with_one_finding();
    project.run("check --report json=out.json --report line=out.txt --color always").exits(1);
    assert_eq!(project.read("out.txt"), project.run("check --format line").stdout);
    let report: Value = serde_json::from_str(&project.read("out.json")).unwrap();
    assert_eq!(report["findings"][0]["variable"], "g");
}

#[test]
fn a_moved_checkout_keeps_its_snippet_and_a_missing_source_its_finding() {
    let (old, new) = (with_one_finding(), Project::new());
    let wanted = old.run("check").stdout;
    for name in ["build", "my src", "pdsan.toml"] {
        std::fs::rename(old.path(name), new.path(name)).unwrap();
    }
    assert_eq!(new.run("check").stdout, wanted);
    std::fs::remove_file(new.path(PATH)).unwrap();
    assert!(!new.run("check").exits(1).prints("a,é.c:3:44").stdout.contains("return g"));
}

#[test]
fn sarif_has_physical_locations_without_debug_information() {
    let project = Project::new();
    project.write("src/a.c", "int g;\nint main(void) { int unset; g = 1; g = unset; return g; }");
    project.compile(&["src/a.c", "-o", "a.bc"]);
    let log = project.run("check a.bc --format sarif").exits(1).json();
    let results = log["runs"][0]["results"].as_array().unwrap();
    assert!(!results.is_empty());
    for result in results {
        let steps = result["codeFlows"][0]["threadFlows"][0]["locations"].as_array();
        let steps = steps.into_iter().flatten().map(|step| &step["location"]);
        for location in steps.chain([&result["locations"][0]]) {
            assert_eq!(location["physicalLocation"]["artifactLocation"]["uri"], "src/a.c");
            assert_eq!(location["physicalLocation"]["region"]["startLine"], 1);
        }
        let keys = result["partialFingerprints"].as_object().unwrap().keys();
        assert_eq!(Vec::from_iter(keys), ["pdsan/v1"]);
    }
}
