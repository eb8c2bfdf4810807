//! Hooks: built-in models (descriptions of library effects) that are inserted at fixed events, such
//! as program start, rather than in place of a call.

/// An event at which the built-in model of the same `name` is inserted into the program.
#[derive(Clone, Copy)]
pub(crate) enum Hook {
    ProgramStart,
    ProgramEnd,
    UncaughtException,
    /// Library code is about to throw an exception.
    Throw,
    Print,
    UnknownCode,
    LibraryMethod,
    SetStreamBuffer,
}

impl Hook {
    pub(crate) const ALL: [Self; 8] = [
        Self::ProgramStart,
        Self::ProgramEnd,
        Self::UncaughtException,
        Self::Throw,
        Self::Print,
        Self::UnknownCode,
        Self::LibraryMethod,
        Self::SetStreamBuffer,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::ProgramStart => "program_start",
            Self::ProgramEnd => "program_end",
            Self::UncaughtException => "uncaught_exception",
            Self::Throw => "before_throw",
            Self::Print => "custom_conversions",
            Self::UnknownCode => "unknown_code",
            Self::LibraryMethod => "library_method",
            Self::SetStreamBuffer => "set_stream_buffer",
        }
    }
}
