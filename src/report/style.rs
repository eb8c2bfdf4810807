//! The colours of text reports, and the filter that makes input text safe for a terminal.

use std::borrow::Cow;

use anstyle::{AnsiColor, Style};

/// The styles of a report. The default palette has no colours and emits no escape codes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Palette {
    pub strong: Style,
    pub faint: Style,
    pub frame: Style,
    pub warning: Style,
    pub error: Style,
}

impl Palette {
    pub(crate) fn coloured() -> Self {
        Self {
            strong: Style::new().bold(),
            faint: Style::new().dimmed(),
            frame: AnsiColor::Cyan.on_default(),
            warning: AnsiColor::Yellow.on_default().bold(),
            error: AnsiColor::Red.on_default().bold(),
        }
    }

    pub(super) fn is_coloured(&self) -> bool {
        !self.strong.is_plain()
    }
}

/// Replaces control characters and bidirectional overrides in text from the analysed program.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    let steers = |c: char| {
        (c.is_control() && c != '\t')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if text.contains(steers) {
        text.replace('\n', " ").replace(steers, "\u{fffd}").into()
    } else {
        text.into()
    }
}
