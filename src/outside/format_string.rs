//! Parses the format strings of `printf` and `scanf`, to tell what is done with each argument:
//! `printf("%s%n", a, b)` reads through `a` and writes through `b`.

/// What is done with the memory that an argument points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Nothing,
    Read,
    /// The memory is written. Holds the maximum number of bytes, if known.
    Write(Option<u32>),
    /// No memory is accessed, but the value is printed (`%p`, `%lx`) and may be scanned back later.
    Number,
    /// `scanf` stores a pointer-sized value there, which may be an address printed earlier.
    Address,
}

/// How a `printf` format uses each argument, in order. `None` if the format is not understood.
pub(super) fn printed(format: &[u8]) -> Option<Vec<Use>> {
    let mut uses = Vec::new();
    let mut rest = format;
    while skip_to_conversion(&mut rest) {
        let options = take(&mut rest, b"-+ #'0123456789.*hlLqjzZtI");
        uses.extend(options.iter().filter(|&&byte| byte == b'*').map(|_| Use::Nothing));
        match rest.split_off_first()? {
            b'%' | b'm' => {}
            b's' | b'S' => uses.push(Use::Read),
            b'n' => uses.push(Use::Write(None)),
            b'p' => uses.push(Use::Number),
            b'x' | b'X' | b'u' if options.iter().any(|it| b"lj".contains(it)) => {
                uses.push(Use::Number)
            }
            letter if b"diouxXbBeEfFgGaAcC".contains(letter) => uses.push(Use::Nothing),
            _ => return None,
        }
    }
    Some(uses)
}

/// How a `scanf` format uses each argument. `None` if it is not understood or allocates (`%ms`).
pub(super) fn scanned(format: &[u8], pointer_size: u32) -> Option<Vec<Use>> {
    let mut uses = Vec::new();
    let mut rest = format;
    while skip_to_conversion(&mut rest) {
        let is_assigned = !take(&mut rest, b"*'").contains(&b'*');
        let width = str::from_utf8(take(&mut rest, b"0123456789")).ok()?.parse::<u32>().ok();
        let length = take(&mut rest, b"hlLqjzt");
        let letter = *rest.split_off_first()?;
        let size = match (letter, length) {
            (b'%', _) => continue,
            (b'd' | b'i' | b'o' | b'u' | b'x' | b'X' | b'n', _) => Some(match length {
                b"hh" => 1,
                b"h" => 2,
                b"" => 4,
                b"l" | b"z" | b"t" => pointer_size,
                _ => 8,
            }),
            (b'e' | b'f' | b'g' | b'a' | b'E' | b'F' | b'G' | b'A', _) => match length {
                b"" => Some(4),
                b"l" => Some(8),
                _ => None,
            },
            (b'p', _) => Some(pointer_size),
            (b'c', b"") => Some(width.unwrap_or(1)),
            (b's' | b'[', b"") => width.and_then(|width| width.checked_add(1)),
            (b'c' | b's' | b'[', _) => None,
            _ => return None,
        };
        if letter == b'[' {
            // In a scanset such as `%[]a]`, a leading `]` is a member and does not close the set.
            let members = rest.strip_prefix(b"^").unwrap_or(rest).get(1..)?;
            rest = &members[members.iter().position(|&byte| byte == b']')? + 1..];
        }
        if is_assigned {
            let may_be_address = b"pxXu".contains(&letter) && size == Some(pointer_size);
            uses.push(if may_be_address { Use::Address } else { Use::Write(size) });
        }
    }
    Some(uses)
}

fn skip_to_conversion(rest: &mut &[u8]) -> bool {
    let percent = rest.iter().position(|&byte| byte == b'%');
    percent.inspect(|percent| *rest = &rest[percent + 1..]).is_some()
}

fn take<'a>(rest: &mut &'a [u8], allowed: &[u8]) -> &'a [u8] {
    let taken;
    (taken, *rest) = rest.split_at(rest.iter().take_while(|byte| allowed.contains(byte)).count());
    taken
}

#[cfg(test)]
mod tests {
    use super::Use::{Nothing, Number, Read, Write};
    use super::{printed, scanned};

    #[test]
    fn printing_reads_only_strings() {
        let uses = printed(b"100%% %-*.*s %p %lld%m%n").unwrap();
        assert_eq!(uses, [Nothing, Nothing, Read, Number, Nothing, Write(None)]);
    }

    #[test]
    fn scanning_knows_sizes() {
        let uses = scanned(b"%hhd %*d %ld %lf %7s %s %[^]%d] %c%%", 4).unwrap();
        assert_eq!(uses, [Some(1), Some(4), Some(8), Some(8), None, None, Some(1)].map(Write));
    }

    #[test]
    fn unusual_formats_are_not_guessed_at() {
        for format in [&b"%2$s %1$d"[..], b"%", b"%y"] {
            assert_eq!((printed(format), scanned(format, 8)), (None, None));
        }
        assert_eq!(scanned(b"%ms", 8), None);
    }
}
