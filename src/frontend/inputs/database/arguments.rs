//! Extracts from a gcc or clang command line the options that affect the meaning of the source.
//!
//! Only known options are kept, so none can write a file or load a plug-in. A dropped option that
//! is not known to be harmless is listed, for a warning.

use std::path::Path;

use super::compiler_name::Driver;
use super::option_tables::{self, Effect};

const C_EXTENSIONS: [&str; 2] = ["c", "i"];
const CXX_EXTENSIONS: [&str; 9] = ["cc", "cp", "cpp", "cxx", "c++", "C", "CPP", "ii", "CC"];

/// A build option, such as `-O2` or `-fsanitize=address`, that is dropped as it hinders analysis.
/// It affects the source's meaning only if the source tests for it, as with `#ifdef __OPTIMIZE__`.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Detectable {
    /// A source that detects the option contains one of these words.
    pub words: &'static [&'static str],
    /// What to pass to clang so that the source's test finds the option enabled.
    pub options: &'static [&'static str],
}

// With both `__OPTIMIZE__` and `_FORTIFY_SOURCE`, glibc would substitute its `_chk` functions.
const OPTIMIZED: Detectable =
    Detectable { words: &["__OPTIMIZE__"], options: &["-D__OPTIMIZE__", "-U_FORTIFY_SOURCE"] };
const OPTIMIZED_FOR_SIZE: Detectable =
    Detectable { words: &["__OPTIMIZE_SIZE__"], options: &["-D__OPTIMIZE_SIZE__"] };
const INLINING: Detectable =
    Detectable { words: &["__NO_INLINE__"], options: &["-U__NO_INLINE__"] };

/// A `Detectable` for a sanitizer. LLVM's passes are disabled so that no instrumentation is added.
macro_rules! sanitizer {
    ($name:literal, $macro:literal) => {
        (
            $name,
            Detectable {
                words: &[$macro, concat!($name, "_sanitizer")],
                options: &[
                    concat!("-fsanitize=", $name),
                    concat!("-D", $macro),
                    "-fno-sanitize-ignorelist",
                    "-Xclang",
                    "-disable-llvm-passes",
                ],
            },
        )
    };
}
static SANITIZERS: [(&str, Detectable); 3] = [
    sanitizer!("address", "__SANITIZE_ADDRESS__"),
    sanitizer!("thread", "__SANITIZE_THREAD__"),
    sanitizer!("memory", "__SANITIZE_MEMORY__"),
];

/// The language, target and dialect options (such as `-std=`), some of which clang may reject.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Dialect {
    pub is_cxx: bool,
    pub target: Option<String>,
    /// Each option as its command-line words, such as `["-arch", "arm64"]`.
    pub options: Vec<Vec<String>>,
}

#[derive(Debug, Default)]
pub(super) struct Arguments {
    /// `None` for assembly, a header to be precompiled, or another language.
    pub language: Option<&'static str>,
    pub dialect: Dialect,
    /// The options that set the header search path, such as `-I` and `--sysroot`.
    pub search: Vec<String>,
    /// `-D`, `-U` and `-imacros`.
    pub macros: Vec<String>,
    /// The values of `-include-pch`.
    pub precompiled: Vec<String>,
    /// The values of `-include`.
    pub included: Vec<String>,
    pub detectable: Vec<&'static Detectable>,
    pub output: Option<String>,
    /// Unrecognised options. They are dropped, although they may change what the source means.
    pub unknown: Vec<String>,
}

impl Arguments {
    /// `words` are the command-line arguments after the compiler's name.
    pub(super) fn new(driver: &Driver, words: &[String], file: &str) -> Self {
        let mut kept = Self::default();
        kept.dialect.target = driver.target.clone();
        let mut is_cxx_driver = driver.is_cxx;
        let (mut language, mut architecture, mut level) = (None, None, "0".to_owned());
        let mut words = unwrapped(words);
        while let Some(word) = words.next() {
            if !word.starts_with('-') {
                continue;
            }
            let (option, value) = option_tables::read(word, &mut words);
            match option.as_str() {
                "-x" => language = Some(value).filter(|&name| name != "none"),
                "-o" => kept.output = Some(value.to_owned()),
                "-arch" => architecture = architecture.or(Some(value)),
                "--target=" => kept.dialect.target = Some(value.to_owned()),
                "-include" => kept.included.push(value.to_owned()),
                "-include-pch" => kept.precompiled.push(value.to_owned()),
                "-imacros" => kept.macros.push(format!("-imacros{value}")),
                _ if word.starts_with("--driver-mode=") => is_cxx_driver = word.ends_with("++"),
                _ if option.starts_with("-O") => level = option[2..].to_owned(),
                // `-Xarch_ARCH` limits the next argument to one architecture of a universal binary.
                _ if word.starts_with("-Xarch_") => {
                    if !["host", architecture.unwrap_or_default()].contains(&&word[7..]) {
                        words.next();
                    }
                }
                _ => kept.add(&option, value),
            }
        }
        kept.optimize(&level);
        kept.dialect.options.extend(architecture.map(|name| vec!["-arch".into(), name.into()]));
        kept.language = language_of(file, language, is_cxx_driver);
        kept.dialect.is_cxx = kept.language.is_some_and(|name| name.starts_with("c++"));
        kept
    }

    fn add(&mut self, option: &str, value: &str) {
        let word = format!("{option}{value}");
        for (prefix, is_on) in [("-fsanitize=", true), ("-fno-sanitize=", false)] {
            let names = word.strip_prefix(prefix).into_iter().flat_map(|list| list.split(','));
            for name in names {
                let is_meant = |known: &str| name == known || name == "all" && !is_on;
                for (_, sanitizer) in SANITIZERS.iter().filter(|(known, _)| is_meant(known)) {
                    self.detectable.retain(|other| *other != sanitizer);
                    self.detectable.extend(is_on.then_some(sanitizer));
                }
            }
        }
        match option_tables::effect(option, value) {
            // Passed on with an empty value, the option would swallow the next word.
            Effect::Macro | Effect::Search
                if value.is_empty() && option_tables::takes_next_word(option) => {}
            Effect::Macro => self.macros.push(word),
            Effect::Search => self.search.push(word),
            Effect::Dialect => self.dialect.options.push(vec![word]),
            Effect::Harmless => {}
            Effect::Unknown => self.unknown.push(word),
        }
    }

    /// Records the effects of `-O<level>` that the source can detect, such as `__OPTIMIZE__`.
    fn optimize(&mut self, level: &str) {
        if level != "0" {
            self.detectable.extend([&OPTIMIZED, &INLINING]);
        }
        match level {
            "s" | "z" => self.detectable.push(&OPTIMIZED_FOR_SIZE),
            "fast" => self.dialect.options.insert(0, vec!["-ffast-math".to_owned()]),
            _ => {}
        }
    }

    /// The folders of `-I` and `-iquote`, which hold the project's own headers.
    pub(super) fn own_folders(&self) -> impl Iterator<Item = &str> {
        self.search.iter().filter_map(|it| it.strip_prefix("-I").or(it.strip_prefix("-iquote")))
    }
}

/// The file's language as `-x` spells it, or `None` if it is not C or C++.
fn language_of(file: &str, stated: Option<&str>, is_cxx_driver: bool) -> Option<&'static str> {
    const LANGUAGES: [&str; 4] = ["c", "cpp-output", "c++", "c++-cpp-output"];
    if let Some(stated) = stated {
        return LANGUAGES.into_iter().find(|&known| known == stated);
    }
    let extension = Path::new(file).extension()?.to_str()?;
    let is_cxx = CXX_EXTENSIONS.contains(&extension);
    let is_preprocessed = matches!(extension, "i" | "ii");
    (is_cxx || C_EXTENSIONS.contains(&extension))
        .then(|| LANGUAGES[2 * usize::from(is_cxx || is_cxx_driver) + usize::from(is_preprocessed)])
}

/// The arguments, with the wrappers `-Xclang`, `-Xpreprocessor` and `-Wp,` removed.
fn unwrapped(words: &[String]) -> impl Iterator<Item = &str> {
    words.iter().filter(|word| !matches!(word.as_str(), "-Xclang" | "-Xpreprocessor")).flat_map(
        |word| match word.strip_prefix("-Wp,") {
            Some(list) => list.split(',').collect(),
            None => vec![word.strip_prefix("-Xclang=").unwrap_or(word)],
        },
    )
}

#[cfg(test)]
mod tests {
    use super::{Arguments, Driver};

    fn read(command: &str) -> Arguments {
        let words = shlex::split(command).unwrap();
        let (driver, rest) = Driver::of(&words).unwrap();
        Arguments::new(&driver, rest, words.last().unwrap())
    }

    fn kept(command: &str) -> String {
        let Arguments { dialect, search, macros, included, .. } = read(command);
        let target = Vec::from_iter(dialect.target);
        [target, dialect.options.concat(), search, macros, included].concat().join(" ")
    }

    #[test]
    fn only_what_gives_the_source_its_meaning_is_kept() {
        let command = "ccache /usr/bin/gcc -O2 -Wall -Werror -I inc -Iother -DN=1 -std=gnu11 -MD -MF -Dep.d \
            -fno-tree-vrp -fshort-enums -fsanitize=address -fplugin=p.so -save-temps -mllvm -merge \
            -mtune=intel -Wp,-MD,a.d,-DWP -Xclang -load -Xclang p.so -fplan9-extensions -o a.o -c a.c";
        assert_eq!(kept(command), "-std=gnu11 -fshort-enums -Iinc -Iother -DN=1 -DWP");
        assert_eq!(read(command).unknown, ["-fplugin=p.so", "-load", "-fplan9-extensions"]);
    }

    #[test]
    fn every_spelling_gives_the_same_option() {
        for (wanted, spellings) in [
            ("-DA=1", "-D A=1|--define-macro A=1|--define-macro=A=1|-Wp,-D,A=1|-Xclang=-DA=1"),
            (
                "-UA",
                "-U A|--undefine-macro A|--undef A|-Xpreprocessor -U -Xpreprocessor A|-Xarch_host -UA",
            ),
            ("-Id", "-I d|--include-directory d|--include-directory=d"),
            ("-idirafterd", "-idirafter d|--include-directory-after=d"),
            ("a.h", "-include a.h|-includea.h|--include a.h|--include=a.h|-Wp,-include,a.h"),
            ("-imacrosa.h", "-imacros a.h|--imacros a.h|--imacros=a.h"),
            ("-std=c99", "--std c99|--std=c99"),
            ("--sysroot=d", "--sysroot d|--sysroot=d"),
            ("-m32", "--machine-32|--machine=32|--machine 32"),
            ("-funsigned-char", "--unsigned-char"),
            ("-fno-rtti", "--no-rtti"),
            ("-ffast-math", "-Ofast|--optimize=fast"),
            ("-ansi", "--ansi"),
            ("-undef", "-undef"),
            ("avr", "-target avr|--target=avr"),
            ("", "--param a=1|--output=a.o|-install_name -DA|--warn-all|-mno-red-zone|-Ofast -O2"),
        ] {
            for spelling in spellings.split('|') {
                let command = format!("gcc {spelling} -c a.c");
                assert_eq!(kept(&command), wanted, "{spelling}");
                assert_eq!(read(&command).unknown, [""; 0], "{spelling}");
            }
        }
    }

    #[test]
    fn the_language_comes_from_an_option_the_compiler_or_the_file() {
        for (command, language) in [
            ("gcc a.c", Some("c")),
            ("g++ a.c", Some("c++")),
            ("clang --driver-mode=g++ a.c", Some("c++")),
            ("gcc a.ii", Some("c++-cpp-output")),
            ("g++ --language=c a.inc", Some("c")),
            ("g++ -x c++-header p.hxx.cxx", None),
            ("cc a.S", None),
        ] {
            assert_eq!(read(command).language, language, "{command}");
        }
    }
}
