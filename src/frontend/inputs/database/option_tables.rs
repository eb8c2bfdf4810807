//! Normalises the spellings of gcc and clang options, and classifies the options by their effect.
//!
//! Each string table is a space-separated list of patterns, in which `*` matches any text.

use crate::text::fits_glob;

/// What an option does to the meaning of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    /// It chooses the dialect or the target.
    Dialect,
    /// It changes the header search path.
    Search,
    /// It defines or undefines a macro.
    Macro,
    /// It affects only warnings, output files, linking, hardening or optimisation.
    Harmless,
    Unknown,
}

/// Options written as `-Idir` or `-I dir`. The first matching prefix wins, so `-include-pch` must
/// come before `-include`.
const JOINED_OR_SEPARATE: &str = "-I -D -U -F -x -o -L -l -B -A -MF -MT -MQ -MJ -include-pch \
    -include -imacros -isystem-after -isystem -iquote -idirafter -isysroot \
    -iframeworkwithsysroot -iframework -iprefix -iwithprefixbefore -iwithprefix -iwithsysroot \
    -cxx-isystem -stdlib++-isystem -imultilib -ivfsoverlay";

/// Harmless options whose value is the next word, which could be mistaken for an option.
const HARMLESS_WITH_VALUE: &str = "-mllvm -Xlinker -Xassembler -Xanalyzer -u -e -z -T -G -rpath \
    -install_name -framework -weak_framework -bundle_loader -current_version -undefined \
    -compatibility_version -exported_symbols_list -module-dependency-dir -dependency-file \
    -aux-info -dumpbase -dumpbase-ext -dumpdir -wrapper -index-store-path -index-unit-output-path \
    -serialize-diagnostics --serialize-diagnostics -gen-cdb-fragment-path --param --for-linker \
    --for-assembler --force-link --library-directory --entry --dumpbase --dumpdir --dump";

/// Each long option with its short form. A value follows `=` or is the next word.
const LONG_WITH_VALUE: [(&str, &str); 23] = [
    ("--assert", "-A"),
    ("--config", "--config="),
    ("--define-macro", "-D"),
    ("--gcc-toolchain", "--gcc-toolchain="),
    ("--imacros", "-imacros"),
    ("--include", "-include"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include-with-prefix-after", "-iwithprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--language", "-x"),
    ("--machine", "-m"),
    ("--output", "-o"),
    ("--prefix", "-B"),
    ("--specs", "-specs="),
    ("--std", "-std="),
    ("--stdlib", "-stdlib="),
    ("--sysroot", "--sysroot="),
    ("--target", "--target="),
    ("--undefine-macro", "-U"),
    ("-target", "--target="),
];

/// Prefixes of the other long options, each with its short replacement: `--warn-all` is `-Wall`.
const LONG_PREFIXES: [(&str, &str); 9] = [
    ("--ansi", "-ansi"),
    ("--trigraphs", "-trigraphs"),
    ("--no-standard-includes", "-nostdinc"),
    ("--include-barrier", "-I-"),
    ("--optimize=", "-O"),
    ("--optimize", "-O"),
    ("--machine-", "-m"),
    ("--warn-", "-W"),
    ("--debug", "-g"),
];

const SEARCH: &str = "-I* -F* -isystem* -iquote* -idirafter* -isysroot* -iframework* -iprefix* \
    -iwithprefix* -iwithsysroot* -cxx-isystem* -stdlib++-isystem* --sysroot=* --gcc-toolchain=* \
    --gcc-install-dir=* --gcc-triple=* --embed-dir=* -nostdinc -nostdinc++ -nostdlibinc \
    -nobuiltininc";

const DIALECT: &str = "-std=* -stdlib=* -ansi -pthread -trigraphs -undef -EB -EL -m*";

/// The names in `-fNAME`, `-fno-NAME` or `-fNAME=VALUE` that affect the language dialect.
const DIALECT_FEATURES: &str = "access-control aligned-allocation aligned-new asm asm-blocks \
    blocks bracket-depth builtin builtin-* c++-abi cf-protection char8_t check-new \
    clang-abi-compat common constexpr-depth* constexpr-steps coroutines coroutines-ts \
    cxx-exceptions declspec delayed-template-parsing digraphs dollars-in-identifiers \
    elide-constructors exceptions exec-charset experimental-library fast-math finite-math-only \
    fixed-point freestanding gnu-keywords gnu89-inline gnuc-version hosted input-charset \
    lax-vector-conversions math-errno ms-compatibility* ms-extensions msc-version \
    new-alignment openmp openmp-simd openmp-version operator-names pack-struct PIC pic PIE pie \
    rtti short-enums short-wchar signed-char sized-deallocation stack-protector \
    stack-protector-all stack-protector-strong strict-flex-arrays strict-overflow \
    template-depth* threadsafe-statics trigraphs unsigned-char use-cxa-atexit visibility wrapv \
    wrapv-pointer writable-strings";

const HARMLESS: &str = "-c -S -E -v -w -H -P -C -s -p -pg -r -pipe -time -g* -W* -M* -O* -L* -l* \
    -T* -G* -B* -Q* -R* -o* -pedantic* -save-temps* -emit-* -static* -shared* -pie -no-pie \
    -rdynamic -dynamic* -bundle -nostdlib -nostdlib++ -nostartfiles -nodefaultlibs -nolibc \
    -rtlib=* -unwindlib=* -*integrated-as -*canonical-prefixes -coverage -pass-exit-codes \
    -disable-llvm-* -debug-info-kind=* -fsigned-bitfields -fno-unsigned-bitfields \
    -fno-non-call-exceptions -fno-single-precision-constant -fno-openacc \
    -ftrivial-auto-var-init=uninitialized \
    -- --compile --assemble --pipe --verbose --coverage --profile --pedantic* --*-warnings \
    --*dependencies --save-temps* --param=* --for-*=* --static* --shared --pie --rtlib=* \
    --unwindlib=* --ld-path=* --*system-header-prefix=* --*-no-unused-arguments \
    --no-standard-libraries --*canonical-prefixes";

/// The names in `-fNAME`, `-fno-NAME` or `-fNAME=VALUE` that do not change the source's meaning.
const HARMLESS_FEATURES: &str = "addrsig aggressive-loop-optimizations align-* \
    allocation-dce allow-store-data-races analyzer* ansi-escape-codes associative-math \
    *unwind-tables auto-inc-dec auto-profile basic-block-* bit-tests branch-* \
    call-saved-* call-used-* caller-saves callgraph-info canonical-system-headers *diagnostics* \
    code-hoisting combine-stack-adjustments compare-* concepts conserve-stack constexpr-*-limit \
    constexpr-cache-depth coverage-* cprop-registers crossjumping cse-* cx-* *-sections dce \
    *debug* defer-pop delayed-branch delete-* deps-* devirtualize* direct-access-external-data \
    dse dump-* dwarf* *inlin* elide-type embed-bitcode* emulated-tls error-limit \
    excess-precision expensive-optimizations extended-identifiers fat-lto-objects *-prefix-map \
    file-* finite-loops fixed-* float-store force-* forward-propagate fp-contract function-cse \
    gcse* gnu-unique graphite* guess-branch-probability harden* hoist-adjacent-loads ident \
    if-conversion* implicit-templates instrument-* integrated-* ipa-* ira-* \
    isolate-erroneous-paths-* ivopts jump-tables keep-* lifetime-dse limit-function-alignment \
    live-* loop-* lra-remat lto* macro-backtrace-limit max-errors *-report* merge-* \
    message-length min-function-alignment *module* modulo-sched* move-loop-* omit-frame-pointer \
    opt-info* optimize-* patchable-function-entry pch-* peel-loops peephole* permissive plt \
    predictive-commoning prefetch-loop-arrays pretty-templates printf-return-value profile* \
    random-seed reciprocal-math record-* ree rename-registers reorder-* rerun-* rounding-math \
    sanitize* save-optimization-record sched* section-anchors sel-sched-* selective-scheduling* \
    semantic-interposition show-* shrink-wrap* signaling-nans signed-zeros *-cost-model \
    *vectorize spell-checking split-* ssa-* stack-* stdarg-opt store-merging strength-reduce \
    strict-aliasing strict-enums strict-volatile-bitfields strict-vtable-pointers syntax-only \
    tabstop template-backtrace-limit test-coverage thread-jumps time-trace* tls-model \
    toplevel-reorder tracer track-macro-expansion trampolines trapping-math trapv tree-* \
    unit-at-a-time unroll-* unsafe-*-optimizations unswitch-loops use-ld use-linker-plugin \
    use-init-array var-tracking* variable-expansion-in-unroller verbose-asm \
    version-loops-for-strides visibility-* vpt web whole-program* working-directory \
    zero-call-used-regs zero-initialized-in-bss";

/// The names in `-mNAME`, `-mno-NAME` or `-mNAME=VALUE` that affect only code generation.
const HARMLESS_MACHINE: &str = "tune indirect-branch* function-return harden-sls retpoline* \
    record-mcount nop-mcount fentry* red-zone *-stack-boundary stack-* stackrealign \
    accumulate-outgoing-args skip-rax-setup omit-leaf-frame-pointer fp-ret-in-387 \
    align-stringops inline-* stringop-strategy prefer-* avx256-split-* vzeroupper tls-* \
    long-calls longcalls longcall text-section-literals thumb-interwork apcs* sched-* \
    fix-* outline* relax* save-restore small-data-limit call-prologues div explicit-relocs \
    branch-cost branches-within-* speculative-load-hardening";

/// Parses one option into its short spelling and its value, taking the value from `rest` if needed.
/// Concatenating the two gives a valid option, except for `-arch` and `-include-pch`.
pub(super) fn read<'a>(
    word: &'a str,
    rest: &mut impl Iterator<Item = &'a str>,
) -> (String, &'a str) {
    if is_in(HARMLESS_WITH_VALUE, word) || word == "-arch" {
        return (word.to_owned(), rest.next().unwrap_or_default());
    }
    let (name, joined) = word.split_once('=').map_or((word, None), |(name, it)| (name, Some(it)));
    if let Some(short) = short_form(name) {
        return (short.to_owned(), joined.or_else(|| rest.next()).unwrap_or_default());
    }
    if let Some(option) = JOINED_OR_SEPARATE.split(' ').find(|option| word.starts_with(option)) {
        let joined = Some(&word[option.len()..]).filter(|value| !value.is_empty());
        return (option.to_owned(), joined.or_else(|| rest.next()).unwrap_or_default());
    }
    let shortened = LONG_PREFIXES
        .iter()
        .find_map(|(long, short)| Some(format!("{short}{}", word.strip_prefix(long)?)));
    // gcc reads any other `--name` as `-fname`.
    let as_feature = || {
        let feature = format!("-f{}", word.strip_prefix("--")?);
        (effect(word, "") == Effect::Unknown && effect(&feature, "") != Effect::Unknown)
            .then_some(feature)
    };
    (shortened.or_else(as_feature).unwrap_or_else(|| word.to_owned()), "")
}

/// The short form of a long option that takes a value. gcc accepts any unambiguous prefix.
fn short_form(name: &str) -> Option<&'static str> {
    let exact = LONG_WITH_VALUE.iter().find(|(long, _)| *long == name);
    let abbreviated = || {
        let mut fitting = LONG_WITH_VALUE.iter().filter(|(long, _)| long.starts_with(name));
        fitting.next().filter(|_| name.starts_with("--") && fitting.next().is_none())
    };
    exact.or_else(abbreviated).map(|&(_, short)| short)
}

/// The effect of an option and its value, as [`read`] gives them.
pub(super) fn effect(option: &str, value: &str) -> Effect {
    let word = format!("{option}{value}");
    let has_name_in = |letter: &str, table: &str| {
        let name = word.strip_prefix(letter).map(|name| name.strip_prefix("no-").unwrap_or(name));
        name.and_then(|name| name.split('=').next()).is_some_and(|name| is_in(table, name))
    };
    if matches!(option, "-D" | "-U") {
        Effect::Macro
    } else if matches!(word.as_str(), "-I-" | "-load") {
        // Not `-I` or `-l` options: `-I-` splits gcc's search path, and `-load` loads a plug-in.
        Effect::Unknown
    } else if is_in(SEARCH, &word) {
        Effect::Search
    } else if is_in(HARMLESS_WITH_VALUE, option) || has_name_in("-m", HARMLESS_MACHINE) {
        Effect::Harmless
    } else if is_in(DIALECT, &word) || has_name_in("-f", DIALECT_FEATURES) {
        // Drop options about modules, such as `-fbuiltin-module-map`: clang would write files.
        if word.contains("module") { Effect::Harmless } else { Effect::Dialect }
    } else if is_in(HARMLESS, &word) || has_name_in("-f", HARMLESS_FEATURES) {
        Effect::Harmless
    } else {
        Effect::Unknown
    }
}

/// Whether this option takes the next command-line word as its value.
pub(super) fn takes_next_word(word: &str) -> bool {
    let mut rest = std::iter::once("");
    read(word, &mut rest);
    rest.next().is_none()
}

fn is_in(table: &str, word: &str) -> bool {
    table.split(' ').any(|glob| fits_glob(glob, word))
}
