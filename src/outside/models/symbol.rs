//! Demangles and normalises a symbol, to match it against the function names in library *models*
//! (descriptions of what library functions do).

use std::borrow::Cow;

use cpp_demangle::DemangleOptions;

/// Prefixes of the names that only system libraries define.
const SYSTEM_PREFIXES: &[&str] = &[
    "std::",
    "__gnu_cxx::",
    "__cxxabiv1::",
    "__cxa_",
    "_Unwind_",
    "__libc_",
    "__isoc",
    "_IO_",
    "pthread_",
    "__pthread_",
    "posix_",
    "__atomic_",
    "__sync_",
    "__asan_",
    "__ubsan_",
    "__tsan_",
    "__msan_",
    "__hwasan_",
    "__sanitizer_",
    "__kmpc_",
    "omp_",
    "virtual thunk to std::",
    "non-virtual thunk to std::",
];

/// Prefixes of the mangled names of system library classes.
const SYSTEM_CLASSES: &[&str] = &["S", "NS", "N10__cxxabiv1", "N9__gnu_cxx"];

/// The types whose layout differs in libstdc++'s old ABI. The new ABI has them in `std::__cxx11`.
const OLD_ABI_TYPES: &[&str] = &[
    "std::string",
    "std::basic_string<",
    "std::basic_stringbuf",
    "std::basic_stringstream",
    "std::basic_istringstream",
    "std::basic_ostringstream",
];

#[derive(Clone)]
pub(crate) struct Symbol<'a> {
    /// The symbol without macOS's variant markers: `fopen` for `\x01_fopen$UNIX2003`.
    pub plain: &'a str,
    /// For C++: `std::string::append(char const*)`, without template arguments or return type.
    pub signature: Option<String>,
    /// The function works on the copy-on-write strings of libstdc++'s old ABI.
    has_old_strings: bool,
}

impl<'a> Symbol<'a> {
    pub(crate) fn new(symbol: &'a str) -> Self {
        let plain = match symbol.strip_prefix('\x01') {
            Some(exact) => exact.strip_prefix('_').unwrap_or(exact).split('$').next().unwrap_or(""),
            None => symbol,
        };
        let demangled = demangle(plain);
        let has_old_strings =
            demangled.iter().any(|text| OLD_ABI_TYPES.iter().any(|name| text.contains(name)));
        Self { plain, signature: demangled.map(|text| simplify(&text)), has_old_strings }
    }

    /// The symbol as built-in models name it: `cow SIGNATURE` if it uses copy-on-write strings.
    pub(crate) fn with_abi(&self) -> Cow<'_, Self> {
        match &self.signature {
            Some(signature) if self.has_old_strings => {
                Cow::Owned(Self { signature: Some(format!("cow {signature}")), ..*self })
            }
            _ => Cow::Borrowed(self),
        }
    }

    pub(crate) fn readable(&self) -> &str {
        self.signature.as_deref().unwrap_or(self.plain)
    }

    /// The signature without its parameters.
    pub(crate) fn qualified_name(&self) -> Option<&str> {
        let signature = self.signature.as_deref()?;
        let from = signature.find("operator()").map_or(0, |at| at + "operator()".len());
        Some(signature[from..].find('(').map_or(signature, |open| &signature[..from + open]))
    }

    pub(crate) fn has_signature(&self, written: &str) -> bool {
        let without_spaces = |text: &str| text.replace(' ', "");
        self.signature.as_deref().map(without_spaces) == Some(without_spaces(&simplify(written)))
    }

    pub(crate) fn is_of_system_library(&self) -> bool {
        let table_of = |kind| self.plain.strip_prefix(kind);
        match ["_ZTV", "_ZTT", "_ZTI", "_ZTS"].into_iter().find_map(table_of) {
            Some(class) => SYSTEM_CLASSES.iter().any(|prefix| class.starts_with(prefix)),
            None => SYSTEM_PREFIXES.iter().any(|prefix| self.readable().starts_with(prefix)),
        }
    }
}

fn demangle(symbol: &str) -> Option<String> {
    let parsed = cpp_demangle::Symbol::new(symbol.starts_with("_Z").then_some(symbol)?).ok()?;
    parsed.demangle_with_options(&DemangleOptions::new().no_return_type()).ok()
}

/// Drops template arguments and qualifiers, and spells library types as programmers do.
fn simplify(demangled: &str) -> String {
    let mut simple = String::new();
    let mut depth = 0_usize;
    let mut rest = demangled;
    while let Some(next) = rest.chars().next() {
        let mut length = next.len_utf8();
        match next {
            '<' | '>' | '-' if depth == 0 && simple.ends_with("operator") => {
                let sign =
                    ["<=>", "<<", ">>", "->"].into_iter().find(|sign| rest.starts_with(sign));
                length = sign.map_or(1, str::len);
                simple.push_str(&rest[..length]);
                if rest[length..].starts_with(" <") {
                    length += 1;
                }
            }
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => simple.push(next),
            _ => {}
        }
        rest = &rest[length..];
    }
    simple.truncate(simple.rfind(')').map_or(simple.len(), |close| close + 1));
    ["__cxx11::", "_V2::", "[abi:cxx11]"]
        .iter()
        .fold(simple, |simple, noise| simple.replace(noise, ""))
        .replace("std::__ndk1::", "std::__1::")
        .replace("::basic_", "::")
        .replace("::~basic_", "::~")
}

#[cfg(test)]
mod tests {
    use super::Symbol;

    #[test]
    fn symbols_read_as_programmers_write_them() {
        for (symbol, readable) in [
            ("\x01_fopen$UNIX2003", "fopen"),
            ("_ZNSolsEi", "std::ostream::operator<<(int)"),
            ("_ZStrsIcEvRSiPT_", "std::operator>>(std::istream&, char*)"),
            ("_Znam", "operator new[](unsigned long)"),
            (
                "_ZNKSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE7compareERKS4_",
                "std::string::compare(std::string const&)",
            ),
            (
                "_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PKc",
                "std::operator<<(std::ostream&, char const*)",
            ),
        ] {
            assert_eq!(Symbol::new(symbol).readable(), readable);
        }
    }

    #[test]
    fn the_system_owns_its_tables_and_not_those_of_the_program() {
        for symbol in ["_ZTVNSt6thread6_StateE", "_ZTISt9exception", "_ZSt4cout", "_ZTTSo"] {
            assert!(Symbol::new(symbol).is_of_system_library(), "{symbol}");
        }
        for symbol in ["_ZTV5Shape", "_Z4showRSo", "standard"] {
            assert!(!Symbol::new(symbol).is_of_system_library(), "{symbol}");
        }
    }
}
