//! Demangles C++ and Rust symbols, and recognises the symbols that compilers make up.

use cpp_demangle::DemangleOptions;

use crate::jobs;
use crate::program::Routine;

/// The qualified name of a C++ or Rust symbol, without parameters, hashes or ABI tags.
pub(super) fn demangle(symbol: &str) -> Option<String> {
    if (symbol.starts_with("_R") || has_rust_hash(symbol))
        && let Ok(name) = rustc_demangle::try_demangle(symbol)
    {
        return Some(format!("{name:#}"));
    }
    // Drop the `.N` suffix that LLVM adds to clones and to statics with clashing names.
    let mangled = symbol.split('.').next().filter(|mangled| mangled.starts_with("_Z"))?;
    let options = DemangleOptions::new().no_params().no_return_type();
    let mut name = cpp_demangle::Symbol::new(mangled).ok()?.demangle_with_options(&options).ok()?;
    while let Some(start) = name.find("[abi:") {
        name.replace_range(start..=start + name[start..].find(']')?, "");
    }
    Some(name.replace("(anonymous namespace)::", ""))
}

/// The symbol without the `.N` suffix that LLVM adds to tell same-named statics apart.
pub(super) fn without_suffix(symbol: &str) -> &str {
    let renamed = symbol.rsplit_once('.').filter(|(stem, number)| {
        !stem.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit())
    });
    renamed.map_or(symbol, |(stem, _)| stem.trim_end_matches(".llvm"))
}

/// Sets each source function's name to its demangled symbol. Runs in parallel, because demangling
/// takes much of the time to load a C++ program.
pub(super) fn demangle_routines(routines: &mut [Routine], jobs: usize) {
    let names = jobs::map(routines, jobs, |routine| demangle(&routine.symbol));
    for (routine, name) in routines.iter_mut().zip(names) {
        if let Some(name) = name {
            routine.name = name;
        }
    }
}

/// Whether the symbol names compiler-generated data, such as a vtable, guard or string literal.
pub(super) fn is_compiler_data(symbol: &str) -> bool {
    const PREFIXES: [&str; 10] =
        [".", "_ZT", "_ZG", "??_", "?$", "_TI", "_CT", "__const.", "__dso_handle", "__tls_guard"];
    symbol.is_empty() || PREFIXES.iter().any(|prefix| symbol.starts_with(prefix))
}

pub(super) fn is_vtable(symbol: &str) -> bool {
    ["_ZTV", "_ZTC", "??_7"].iter().any(|prefix| symbol.starts_with(prefix))
}

/// Detects Rust's legacy mangling: a C++ name whose last component is `h` and 16 hex digits.
fn has_rust_hash(symbol: &str) -> bool {
    symbol.starts_with("_ZN")
        && symbol.rmatch_indices("17h").any(|(start, _)| {
            matches!(symbol.as_bytes().get(start + 3..start + 20),
                Some([hash @ .., b'E']) if hash.iter().all(u8::is_ascii_hexdigit))
        })
}

#[cfg(test)]
mod tests {
    use super::{demangle, without_suffix};

    #[test]
    fn symbols_become_qualified_names() {
        for (symbol, name) in [
            ("_ZN7leveldb2DB4OpenERKNS_7OptionsE", "leveldb::DB::Open"),
            ("_ZNK1a12_GLOBAL__N_11B4nameB5cxx11Ev.12", "a::B::name"),
            ("_Z3maxIiET_S0_S0_", "max<int>"),
            ("_ZN4core3fmt5write17h0123456789abcdefE", "core::fmt::write"),
            ("_RNvCs1234_7mycrate3foo", "mycrate::foo"),
            ("helper.42", "helper"),
            ("f.counter", "f.counter"),
            ("_Zero", "_Zero"),
        ] {
            assert_eq!(demangle(symbol).as_deref().unwrap_or(without_suffix(symbol)), name);
        }
    }
}
