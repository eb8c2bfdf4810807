//! From a command for gcc or clang to the options that decide what the source means.
//!
//! Only known options are kept, so none can write a file, load a plug-in or instrument the code.

use std::path::Path;

const SOURCE_EXTENSIONS: [&str; 11] =
    ["c", "i", "cc", "cp", "cpp", "cxx", "c++", "C", "CPP", "ii", "CC"];
const LANGUAGES: [&str; 4] = ["c", "c++", "cpp-output", "c++-cpp-output"];

/// Their value is joined to them or is the next word.
const WITH_VALUE: [&str; 18] = [
    "-I",
    "-D",
    "-U",
    "-F",
    "-isystem-after",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-imacros",
    "-isysroot",
    "-iframework",
    "-iprefix",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-cxx-isystem",
    "--sysroot",
    "-target",
    "--std",
];
const PREFIXES: [&str; 9] = [
    "-std=",
    "-stdlib=",
    "--target=",
    "--gcc-toolchain=",
    "--gcc-install-dir=",
    "-nostdinc",
    "-nostdlibinc",
    "-nobuiltininc",
    "-m",
];
const PLAIN: [&str; 4] = ["-ansi", "-pthread", "-trigraphs", "-undef"];
/// What may follow `-f` or `-fno-`, before any `=`.
const FEATURES: [&str; 45] = [
    "access-control",
    "aligned-allocation",
    "aligned-new",
    "asm",
    "blocks",
    "bracket-depth",
    "builtin",
    "char8_t",
    "common",
    "constexpr-depth",
    "constexpr-steps",
    "coroutines",
    "cxx-exceptions",
    "declspec",
    "delayed-template-parsing",
    "dollars-in-identifiers",
    "elide-constructors",
    "exceptions",
    "fast-math",
    "freestanding",
    "gnu-keywords",
    "gnu89-inline",
    "hosted",
    "ms-compatibility",
    "ms-extensions",
    "openmp",
    "operator-names",
    "pack-struct",
    "permissive",
    "PIC",
    "pic",
    "PIE",
    "pie",
    "rtti",
    "short-enums",
    "short-wchar",
    "signed-char",
    "sized-deallocation",
    "strict-flex-arrays",
    "template-depth",
    "threadsafe-statics",
    "unsigned-char",
    "use-cxa-atexit",
    "visibility",
    "wrapv",
];
/// Dropped along with the next word, which could be mistaken for an option.
const DROPPED_WITH_VALUE: [&str; 10] = [
    "-o",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-mllvm",
    "-Xlinker",
    "-Xassembler",
    "-include-pch",
    "-module-dependency-dir",
];

/// `None` if the command compiles no C or C++.
pub(super) fn for_clang(
    command: &[String],
    file: &str,
) -> Result<Option<Vec<String>>, &'static str> {
    let mut options = driver_options(command)?;
    let mut language = None;
    let mut architecture = None;
    let mut words = unwrapped(command);
    while let Some(word) = words.next() {
        let mut value_of = |option: &str| match word.strip_prefix(option)? {
            "" => words.next(),
            joined => Some(joined),
        };
        if DROPPED_WITH_VALUE.contains(&word) {
            words.next();
        } else if let Some(name) = value_of("-x") {
            language = Some(name).filter(|&name| name != "none");
        } else if let Some(name) = value_of("-arch") {
            architecture = architecture.or(Some(name));
        } else if let Some(header) = value_of("-include").or_else(|| value_of("--include=")) {
            // Past the driver, which would look for a header that another compiler has precompiled.
            options.extend(["-Xclang", "-include", "-Xclang", header].map(String::from));
        } else if WITH_VALUE.contains(&word) {
            options
                .extend(words.next().into_iter().flat_map(|value| [word, value]).map(String::from));
        } else if is_kept(word) {
            options.push(word.to_owned());
        }
    }
    for (option, value) in [("-x", language), ("-arch", architecture)] {
        options.extend(value.into_iter().flat_map(|value| [option, value]).map(String::from));
    }
    let extension = Path::new(file).extension().and_then(|extension| extension.to_str());
    let is_source = match language {
        Some(language) => LANGUAGES.contains(&language),
        None => extension.is_some_and(|extension| SOURCE_EXTENSIONS.contains(&extension)),
    };
    Ok(is_source.then_some(options))
}

/// What the compiler's name implies, as `arm-none-eabi-g++` implies C++ and a target.
fn driver_options(command: &[String]) -> Result<Vec<String>, &'static str> {
    const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];
    let names = command.iter().filter_map(|word| word.rsplit(['/', '\\']).next());
    let name =
        names.map(|name| name.trim_end_matches(".exe")).find(|name| !LAUNCHERS.contains(name));
    let name = name.ok_or("has an empty command")?;
    if matches!(name, "cl" | "clang-cl") {
        return Err("has MSVC's options; only those of gcc and clang are understood");
    }
    let mut options = Vec::new();
    if name.contains("++") {
        options.push("--driver-mode=g++".to_owned());
    }
    let target =
        ["-gcc", "-g++", "-clang", "-cc", "-c++"].iter().find_map(|driver| name.split_once(driver));
    if let Some((target, _)) = target.filter(|(target, _)| target.contains('-')) {
        options.push(format!("--target={target}"));
    }
    Ok(options)
}

/// The arguments, with those for the preprocessor or clang's inner stage out of their wrapping.
fn unwrapped(command: &[String]) -> impl Iterator<Item = &str> {
    command
        .iter()
        .skip(1)
        .filter(|word| !matches!(word.as_str(), "-Xclang" | "-Xpreprocessor"))
        .flat_map(|word| match word.strip_prefix("-Wp,") {
            Some(list) => list.split(',').collect(),
            None => vec![word.as_str()],
        })
}

fn is_kept(word: &str) -> bool {
    if let Some(feature) = word.strip_prefix("-fno-").or(word.strip_prefix("-f")) {
        let name = feature.split('=').next().unwrap_or(feature);
        return FEATURES.contains(&name)
            || name.starts_with("builtin-") && !name.contains("module");
    }
    PLAIN.contains(&word)
        || PREFIXES.iter().chain(&WITH_VALUE).any(|prefix| word.starts_with(prefix))
            && !word.starts_with("-target-")
}

#[cfg(test)]
mod tests {
    use super::for_clang;

    fn translate(command: &str, file: &str) -> Option<String> {
        for_clang(&shlex::split(command).unwrap(), file).unwrap().map(|options| options.join(" "))
    }

    #[test]
    fn only_what_gives_the_source_its_meaning_is_kept() {
        let command = "ccache /usr/bin/gcc -O2 -Wall -Werror -I inc -Iother -DN=1 -std=gnu11 -MD -MF -Dep.d \
            -fno-tree-vrp -fshort-enums -fsanitize=address -fplugin=p.so -save-temps -mllvm -merge \
            -Wp,-MD,a.d,-DWP -Xclang -load -Xclang p.so -o a.o -c a.c";
        assert_eq!(
            translate(command, "a.c").unwrap(),
            "-I inc -Iother -DN=1 -std=gnu11 -fshort-enums -DWP"
        );
    }

    #[test]
    fn the_compilers_name_gives_language_and_target() {
        let options = translate("arm-none-eabi-g++-12 -mthumb -c a.c", "a.c").unwrap();
        assert_eq!(options, "--driver-mode=g++ --target=arm-none-eabi -mthumb");
    }

    #[test]
    fn precompiled_headers_are_read_as_source() {
        let command =
            "clang -Xclang -include-pch -Xclang p.pch -Xclang -include -Xclang p.h -c a.c";
        assert_eq!(translate(command, "a.c").unwrap(), "-Xclang -include -Xclang p.h");
        assert_eq!(translate("g++ -x c++-header -c p.hxx.cxx", "p.hxx.cxx"), None);
        assert_eq!(translate("cc -c a.S", "a.S"), None);
    }
}
