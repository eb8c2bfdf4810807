//! Wraps a list of items at 100 columns.

use std::io::{self, Write};

const WIDTH: usize = 100;
const INDENT: &str = "   ";

pub(super) struct Line {
    column: usize,
}

impl Line {
    /// A line with no room left, so that the next item starts a new line.
    pub(super) const FULL: Self = Self::at(WIDTH);

    pub(super) const fn at(column: usize) -> Self {
        Self { column }
    }

    /// Starts a new line if the next item, `width` columns wide, would not fit. Writes no item.
    pub(super) fn make_room(&mut self, out: &mut dyn Write, width: usize) -> io::Result<()> {
        if self.column + width > WIDTH {
            write!(out, "\n{INDENT}")?;
            self.column = INDENT.len();
        }
        self.column += width;
        Ok(())
    }
}
