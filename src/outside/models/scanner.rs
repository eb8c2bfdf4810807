//! The lexer for model files, in which each *entry* describes the effects of library functions.

use crate::text::SyntaxError;

pub(super) type Parsed<T> = Result<T, SyntaxError>;

pub(super) struct Scanner<'t> {
    origin: &'t str,
    text: &'t str,
    /// The byte offset in `text`. It is always at a token, a line's end or the end of the text.
    pub offset: usize,
    pub line: usize,
    /// How many tokens have been consumed.
    pub tokens: usize,
}

impl<'t> Scanner<'t> {
    pub(super) fn new(origin: &'t str, text: &'t str) -> Self {
        let mut scanner = Self { origin, text, offset: 0, line: 1, tokens: 0 };
        scanner.advance(0);
        scanner
    }

    pub(super) fn error_at(&self, offset: usize, message: impl Into<String>) -> SyntaxError {
        SyntaxError::at(self.origin, self.text, offset, message)
    }

    pub(super) fn error(&self, message: impl Into<String>) -> SyntaxError {
        self.error_at(self.offset, message)
    }

    pub(super) fn is_finished(&self) -> bool {
        self.offset == self.text.len()
    }

    /// Skips newlines. Returns whether the current entry continues, as it does on an indented line.
    pub(super) fn continues(&mut self) -> bool {
        while self.eat("\n") {
            self.line += 1;
        }
        !self.is_finished() && self.offset > 0 && !self.text[..self.offset].ends_with('\n')
    }

    pub(super) fn is_at(&self, sign: &str) -> bool {
        self.rest().starts_with(sign)
    }

    pub(super) fn eat(&mut self, sign: &str) -> bool {
        self.is_at(sign).then(|| self.advance(sign.len())).is_some()
    }

    pub(super) fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.error(format!("expected `{sign}`"))) }
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.peek_word() == word && self.eat(word)
    }

    pub(super) fn expect_word(&mut self, word: &str) -> Parsed<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.error(format!("expected `{word}`"))) }
    }

    /// Consumes an identifier or a number. `what` describes the expected token in the error.
    pub(super) fn word(&mut self, what: &str) -> Parsed<&'t str> {
        match self.peek_word() {
            "" => Err(self.error(format!("expected {what}"))),
            word => Ok(self.advance(word.len())),
        }
    }

    /// Consumes the name of a function or global, bare or in quotes.
    pub(super) fn name(&mut self) -> Parsed<&'t str> {
        let rest = self.rest();
        if let Some(quoted) = rest.strip_prefix('"') {
            let end = quoted.find(['"', '\n']).filter(|&end| quoted[end..].starts_with('"'));
            let end = end.ok_or_else(|| self.error("this name lacks its closing `\"`"))?;
            self.advance(end + 2);
            return Ok(&quoted[..end]);
        }
        let name = &rest[..rest
            .find(|c: char| c.is_whitespace() || "():#;\"".contains(c))
            .unwrap_or(rest.len())];
        if rest[name.len()..].starts_with("::") {
            return Err(self.error("a C++ name needs quotes around it"));
        }
        if name.ends_with(',') {
            return Err(self.error("spaces separate names, not commas"));
        }
        if name.is_empty() {
            return Err(self.error("expected a name"));
        }
        Ok(self.advance(name.len()))
    }

    fn peek_word(&self) -> &'t str {
        let rest = self.rest();
        &rest[..rest
            .bytes()
            .take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
            .count()]
    }

    pub(super) fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    /// Consumes a token, and any spaces and comment after it.
    fn advance(&mut self, length: usize) -> &'t str {
        let (token, rest) = self.rest().split_at(length);
        let mut rest = rest.trim_start_matches(|c: char| c != '\n' && c.is_whitespace());
        if rest.starts_with('#') {
            rest = &rest[rest.find('\n').unwrap_or(rest.len())..];
        }
        self.offset = self.text.len() - rest.len();
        self.tokens += 1;
        token
    }
}
