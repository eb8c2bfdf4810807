//! Infers the language and target from a compiler's name, such as `arm-none-eabi-g++`.
//!
//! The compiler is never run, since a compilation database could name any executable.

use std::path::{Path, PathBuf};

const LAUNCHERS: [&str; 7] = ["ccache", "sccache", "buildcache", "distcc", "icecc", "env", "time"];
/// Prefixes that look like a target, as in `musl-gcc`, but name a compiler for this machine.
const WRAPPERS: [&str; 7] = ["musl", "afl", "hfuzz", "llvm", "diet", "ccache", "analyze"];

pub(super) struct Driver {
    /// The compiler's path, as the command writes it.
    path: String,
    pub is_cxx: bool,
    pub is_clang: bool,
    pub target: Option<String>,
}

impl Driver {
    /// Splits a command into compiler and arguments. An error is a phrase for the caller to append
    /// to "the entry for a.c", such as "has an empty command".
    pub(super) fn of(command: &[String]) -> Result<(Self, &[String]), &'static str> {
        let is_compiler = |word: &String| !LAUNCHERS.contains(&name_of(word)) && !is_setting(word);
        let position = command.iter().position(is_compiler).ok_or("has an empty command")?;
        let name = name_of(&command[position]);
        if matches!(name, "cl" | "clang-cl") {
            return Err("has MSVC's options; only those of gcc and clang are understood");
        }
        let prefix = ["-gcc", "-g++", "-clang", "-cc", "-c++"]
            .iter()
            .find_map(|driver| Some(name.split_once(driver)?.0));
        let driver = Self {
            path: command[position].clone(),
            is_cxx: name.contains("++"),
            is_clang: name.contains("clang"),
            target: prefix.filter(|prefix| !WRAPPERS.contains(prefix)).map(str::to_owned),
        };
        // In `distcc -c a.c` the compiler is implicit, and the word found is already an option.
        Ok((driver, &command[position + usize::from(!name.starts_with('-'))..]))
    }

    /// Finds the header folders of a gcc cross compiler, which clang often cannot locate itself.
    pub(super) fn cross_headers(&self, directory: &Path) -> Option<CrossHeaders> {
        let target = self.target.as_ref().filter(|_| !self.is_clang)?;
        let program = match self.path.contains('/') {
            true => directory.join(&self.path),
            false => super::clang::on_path(Path::new(&self.path))?,
        };
        let program = program.canonicalize().ok()?;
        let prefix = program.parent()?.parent()?;
        let releases = ["lib/gcc", "lib/gcc-cross"]
            .iter()
            .filter_map(|folder| prefix.join(folder).join(target).read_dir().ok())
            .flatten()
            .filter_map(|entry| Some(entry.ok()?.path()));
        let installation = releases.max_by_key(|folder| (release_of(folder), folder.clone()))?;
        let c = [prefix.to_owned(), prefix.join("lib")].map(|it| it.join(target).join("include"));
        let cxx = c.iter().flat_map(|folder| {
            let folder = folder.join("c++").join(installation.file_name().unwrap_or_default());
            [folder.clone(), folder.join(target)]
        });
        Some(CrossHeaders {
            cxx: cxx.filter(|folder| folder.is_dir()).collect(),
            c: c.into_iter().filter(|folder| folder.is_dir()).collect(),
            own: installation.join("include"),
        })
    }
}

pub(super) struct CrossHeaders {
    /// The header folders of the C++ library.
    pub cxx: Vec<PathBuf>,
    /// The header folders of the C library.
    pub c: Vec<PathBuf>,
    /// The folder of the compiler's built-in headers, such as `stddef.h`.
    pub own: PathBuf,
}

fn name_of(word: &str) -> &str {
    word.rsplit(['/', '\\']).next().unwrap_or(word).trim_end_matches(".exe")
}

/// Whether the word is an environment assignment, `NAME=VALUE`.
pub(super) fn is_setting(word: &str) -> bool {
    word.split_once('=')
        .is_some_and(|(name, _)| name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_'))
}

/// The numbers in a name such as `12.2.1`.
fn release_of(folder: &Path) -> Vec<u32> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    name.split(['.', '-']).map_while(|number| number.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use super::Driver;

    #[test]
    fn the_compilers_name_gives_language_and_target() {
        for (command, target, is_cxx) in [
            ("arm-none-eabi-g++-12", Some("arm-none-eabi"), true),
            ("env A=/b ccache /opt/my-gcc/bin/avr-gcc", Some("avr"), false),
            ("x86_64-w64-mingw32-gcc-posix.exe", Some("x86_64-w64-mingw32"), false),
            ("musl-gcc", None, false),
            ("clang++-19", None, true),
        ] {
            let words = shlex::split(&format!("{command} -c")).unwrap();
            let (driver, rest) = Driver::of(&words).unwrap();
            assert_eq!((driver.target.as_deref(), driver.is_cxx), (target, is_cxx), "{command}");
            assert_eq!(rest, ["-c"]);
        }
    }
}
