//! The `DIExpression` of a debug record: where a variable is, relative to the value or address that
//! the record names.

/// How a variable relates to the value or address that its record gives.
#[derive(Clone, Copy)]
pub(super) struct Expression {
    pub form: Form,
    /// The offset and size in bits, if the expression describes only a fragment of the variable.
    pub piece: Option<(u64, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Direct,
    /// The record's value is a pointer to the variable.
    Indirect,
    /// The variable starts this many bytes after the record's address.
    Displaced(u64),
    /// The variable starts this many bytes after `*address`, where `address` is the record's.
    Beyond(u64),
    /// The variable is reached through a forwarding pointer, as a clang `__block` variable is.
    Forwarded,
    /// The variable is computed in some other way from this many of the record's values.
    Computed(u32),
}

impl Expression {
    /// Parses text such as `!DIExpression(DW_OP_deref, DW_OP_LLVM_fragment, 0, 32)`.
    pub(super) fn parse(text: &str) -> Self {
        let words: Vec<&str> =
            text.split(['(', ')', ',', ' ']).filter(|word| !word.is_empty()).skip(1).collect();
        let (words, piece) = match words[..] {
            [ref rest @ .., "DW_OP_LLVM_fragment", offset, size] => {
                (rest, offset.parse().ok().zip(size.parse().ok()))
            }
            ref all => (all, None),
        };
        let form = match words {
            [] => Form::Direct,
            ["DW_OP_deref"] => Form::Indirect,
            ["DW_OP_plus_uconst", bytes] => {
                bytes.parse().map_or(Form::Computed(1), Form::Displaced)
            }
            ["DW_OP_deref", "DW_OP_plus_uconst", bytes] => {
                bytes.parse().map_or(Form::Computed(1), Form::Beyond)
            }
            ["DW_OP_plus_uconst", _, "DW_OP_deref", "DW_OP_plus_uconst", _] => Form::Forwarded,
            ["DW_OP_constu" | "DW_OP_consts", _, "DW_OP_stack_value"] => Form::Computed(0),
            _ => {
                let arguments = words.windows(2).filter(|pair| pair[0] == "DW_OP_LLVM_arg");
                let last = arguments.filter_map(|pair| pair[1].parse::<u16>().ok()).max();
                Form::Computed(u32::from(last.unwrap_or(0)) + 1)
            }
        };
        Self { form, piece }
    }
}
