//! The tokenizer for one line of a pushdown system's text file.

/// A syntax error at a byte offset from the start of the file.
pub(super) struct Fault {
    pub(super) offset: usize,
    pub(super) message: String,
}

/// The unread rest of a line, with any `#` comment removed. It never starts with whitespace.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    rest: &'a str,
    /// The byte offset in the whole file at which this line ends.
    end: usize,
    /// The line's number, from 1.
    pub(super) line: usize,
}

/// The lines of `text` that hold more than a comment.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Scanner<'_>> {
    let mut next_start = 0;
    text.split('\n').zip(1..).filter_map(move |(whole, line)| {
        let start = next_start;
        next_start += whole.len() + 1;
        let code = whole.split_once('#').map_or(whole, |(code, _)| code).trim_end();
        let rest = code.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        (!rest.is_empty()).then_some(Scanner { rest, end: start + code.len(), line })
    })
}

impl<'a> Scanner<'a> {
    pub(super) fn rest(&self) -> &'a str {
        self.rest
    }

    pub(super) fn at_end(&self) -> bool {
        self.rest.is_empty()
    }

    pub(super) fn eat(&mut self, sign: &str) -> bool {
        self.rest.starts_with(sign) && !self.take(sign.len()).is_empty()
    }

    pub(super) fn expect(&mut self, sign: &str) -> Result<(), Fault> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.peek_name() == word && self.eat(word)
    }

    /// Consumes a name. If there is none, the error says that `wanted` was expected.
    pub(super) fn name(&mut self, wanted: &str) -> Result<&'a str, Fault> {
        match self.peek_name().len() {
            0 => Err(self.expected(wanted)),
            length => Ok(self.take(length)),
        }
    }

    pub(super) fn at_number(&self) -> bool {
        self.digits() > 0
    }

    /// Takes a decimal integer, with or without a sign.
    pub(super) fn number<T: std::str::FromStr>(&mut self, wanted: &str) -> Result<T, Fault> {
        if !self.at_number() {
            return Err(self.expected(wanted));
        }
        let start = *self;
        let text = self.take(self.digits());
        text.parse().map_err(|_| start.fault(format!("`{text}` is out of range for {wanted}")))
    }

    pub(super) fn expected(&self, wanted: &str) -> Fault {
        let found = match (self.peek_name(), self.rest.chars().next()) {
            (_, None) => "the end of the line".to_owned(),
            ("", Some(sign)) => format!("`{}`", sign.escape_debug()),
            (name, _) => format!("`{}`", name.chars().take(40).collect::<String>()),
        };
        self.fault(format!("expected {wanted}, found {found}"))
    }

    pub(super) fn fault(&self, message: impl Into<String>) -> Fault {
        Fault { offset: self.end - self.rest.len(), message: message.into() }
    }

    fn peek_name(&self) -> &'a str {
        let ends =
            |c: char| c.is_whitespace() || c.is_control() || matches!(c, '<' | '>' | ',' | '=');
        let (name, after) = self.rest.split_at(self.rest.find(ends).unwrap_or(self.rest.len()));
        name.strip_suffix('-').filter(|_| after.starts_with('>')).unwrap_or(name)
    }

    /// The length of the number that comes next, or 0.
    fn digits(&self) -> usize {
        let sign = usize::from(self.rest.starts_with(['+', '-']));
        match self.rest.bytes().skip(sign).take_while(u8::is_ascii_digit).count() {
            0 => 0,
            digits => sign + digits,
        }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }
}
