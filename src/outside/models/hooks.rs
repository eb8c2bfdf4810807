//! Hooks: the built-in models that linking inserts at fixed moments, such as the program's start,
//! and not for a call.

/// A moment at which linking adds what the built-in models define for it.
#[derive(Clone, Copy)]
pub(crate) enum Hook {
    ProgramStart,
    ProgramEnd,
    UncaughtException,
    /// Library code is about to throw.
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
