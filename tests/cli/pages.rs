//! The HTML pages. Those that look at what the scripts draw need Chromium.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use crate::formats::with_one_finding;
use crate::support::{Project, Run};

#[test]
fn nothing_from_the_input_becomes_markup() {
    let project = with_one_finding();
    for command in ["check", "liveness", "reaching --at main:3"] {
        let page = project
            .run(&format!("{command} --format html"))
            .prints(r"\u003c/script>\u003cimg")
            .stdout;
        assert_eq!(page.matches("</script>").count(), page.matches("<script").count());
        assert!(!page.contains("<img") && !page.contains("<b>") && !page.contains("://"));
    }
}

/// The markup of the page's main part after these keys.
fn shown(project: &Project, command: &str, keys: &str) -> String {
    part(&drawn(project, command, keys), "main").to_owned()
}

fn part<'a>(page: &'a str, tag: &str) -> &'a str {
    page.split_once(&format!("<{tag}>")).unwrap().1.split_once(&format!("</{tag}>")).unwrap().0
}

fn drawn(project: &Project, command: &str, keys: &str) -> String {
    let typist = format!(
        "<script>for (const key of '{keys}') document.body.dispatchEvent(new KeyboardEvent('keydown', {{ key, bubbles: true }}))</script>"
    );
    project.write("page.html", project.run(&format!("{command} --format html")).stdout + &typist);
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--dump-dom",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    let is_root = project.path("page.html").metadata().unwrap().uid() == 0;
    chromium.args(is_root.then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", project.path("profile").display()));
    Run::of(chromium.arg(project.path("page.html")), b"").exits(0).stdout
}

#[test]
fn source_is_shown_as_text() {
    let main = shown(&with_one_finding(), "check", "");
    assert!(main.contains("&lt;/script&gt;&lt;img src=x&gt;") && !main.contains("<img"), "{main}");
}

#[test]
fn keys_choose_functions_contexts_and_frames() {
    let project = Project::of_testdata("cases/core/two_callers.c");
    let marked =
        |keys| shown(&project, "liveness a.bc", keys).matches(r#"<li class="differs">"#).count();
    assert_eq!([marked(""), marked("h"), marked("j")], [2, 0, 0]);
    let outer = shown(&project, "liveness a.bc --stack main:8,work:4", "j");
    let line = outer.split_once("  int r = g;").unwrap().1.split_once("</div>").unwrap().0;
    assert!(line.contains(r#"<span class="full">g</span>"#), "{line}");
}

#[test]
fn a_stack_opens_on_its_point_with_the_other_frames_folded() {
    let project = Project::of_testdata("output/shop.c");
    let page = drawn(&project, "liveness a.bc --stack main:50,checkout,charge:23", "");
    let current = part(&page, "main").split_once(r#"aria-current="true">"#).unwrap().1;
    assert!(current.starts_with(r#"<span class="number">23</span>"#), "{current}");
    let groups = part(&page, "nav").split("<details").skip(1).map(|group| {
        let heading = part(group, "summary").rsplit('>').next().unwrap();
        (heading, group.starts_with(r#" class="group" open"#))
    });
    assert_eq!(
        groups.collect::<Vec<_>>(),
        [
            ("locals of charge", true),
            ("locals of checkout", false),
            ("locals of main", false),
            ("globals", true),
            ("for every stack", false)
        ]
    );
}

#[test]
fn a_slice_marks_its_lines_in_the_source() {
    let project = Project::of_testdata("example/upload.c");
    let main =
        shown(&project, "slice a.bc --stack main:21,send_it:10 --var 'request->length'", "j");
    let marked = main.split(r#"class="line marked""#).skip(1);
    let number =
        |row: &str| row.split_once(r#""number">"#).unwrap().1.split('<').next().unwrap().to_owned();
    assert_eq!(marked.map(number).collect::<Vec<_>>(), ["7", "18"]);
}

#[test]
fn a_frame_without_a_line_is_on_the_page() {
    let project = Project::of_testdata("output/shop.c");
    project.compile(&["shop.c", "-o", "a.bc"]);
    let page = project.run("liveness a.bc --stack main,checkout,charge --format html").exits(0);
    page.prints(r#""name":"main""#).prints(r#""name":"checkout""#).prints(r#""name":"charge""#);
}
