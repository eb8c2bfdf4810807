//! A scratch folder in which programs are compiled and pdsan is run.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub struct Project {
    folder: TempDir,
    /// Stands for `$XDG_CACHE_HOME`.
    pub caches: TempDir,
}

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn testdata(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata").join(name)
}

impl Project {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), caches: tempfile::tempdir().unwrap() }
    }

    /// Holds the source `name`, compiled to `a.bc`.
    pub fn of(name: &str, source: &str) -> Self {
        let project = Self::new();
        project.write(name, source);
        project.compile(&[name, "-g", "-o", "a.bc"]);
        project
    }

    /// Holds a copy of the file under `testdata`, compiled to `a.bc`.
    pub fn of_testdata(name: &str) -> Self {
        let source = fs::read_to_string(testdata(name)).unwrap();
        Self::of(name.rsplit('/').next().unwrap(), &source)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Runs `$CLANG`, or else clang-22, to make bitcode.
    pub fn compile(&self, arguments: &[&str]) {
        let status = Command::new(std::env::var("CLANG").unwrap_or("clang-22".into()))
            .current_dir(&self.folder)
            .args(["-w", "-c", "-emit-llvm"])
            .args(arguments)
            .status();
        assert!(status.expect("the tests need clang-22, or $CLANG").success());
    }

    /// `arguments` are split as a shell would split them.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pdsan"));
        command.current_dir(&self.folder).args(shlex::split(arguments).unwrap());
        command.env_remove("RUST_LOG").env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        command.env("XDG_CACHE_HOME", self.caches.path());
        command
    }

    /// Runs the commands in a page's `console` blocks, and compares what they print.
    pub fn prints_examples_of(&self, page: &str) {
        let blocks = page.split("```").filter_map(|block| block.strip_prefix("console\n"));
        let examples: Vec<_> = blocks.flat_map(|block| block.split("$ pdsan ").skip(1)).collect();
        assert!(!examples.is_empty() && examples.len() == page.matches("$ pdsan").count());
        for example in examples {
            let (arguments, output) = example.split_once('\n').unwrap();
            assert_eq!(self.run(arguments).exits(0).stdout, output);
        }
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments), b"")
    }
}

impl Run {
    pub fn of(command: &mut Command, input: &[u8]) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let (stdout, stderr) = (text(output.stdout), text(output.stderr));
        let status = output.status.code().unwrap_or_else(|| panic!("{}: {stderr}", output.status));
        Self { status, stdout, stderr }
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no `{text}` in:\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn complains(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no `{text}` in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The first block of that language in a page under `docs`.
pub fn example(page: &str, language: &str) -> String {
    let text = fs::read_to_string(testdata("../docs").join(page)).unwrap();
    let (_, rest) = text.split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0.to_owned()
}
