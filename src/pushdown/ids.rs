//! The numbers that name the parts of systems and automata.

macro_rules! id {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(super) u32);

        impl $name {
            /// The one with this number. Tables grow to the highest number, so count from 0.
            ///
            /// # Panics
            /// If `index` is 2³¹ or more.
            #[inline]
            pub const fn new(index: usize) -> Self {
                assert!(index < 1 << 31, "too many for a 32-bit id");
                Self(index as u32)
            }

            /// Its number.
            #[inline]
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// A control location.
    Control
}
id! {
    /// A stack symbol.
    Symbol
}
id! {
    /// A rule. Rules are numbered from 0 as they are added.
    RuleId
}
id! {
    /// A state of an automaton. Every control location is one; [`State::control`] tells which.
    State
}
id! {
    /// A transition of a saturated automaton.
    TransitionId
}

// Control locations have the even numbers, so that not even one that no rule mentions can be
// mistaken for another state.
impl State {
    /// The control location that this state is, if any.
    #[inline]
    pub fn control(self) -> Option<Control> {
        self.0.is_multiple_of(2).then_some(Control(self.0 / 2))
    }

    /// The `ordinal`th state that is no control location.
    pub(super) fn inner(ordinal: usize) -> Self {
        Self::new(2 * ordinal + 1)
    }
}

impl From<Control> for State {
    #[inline]
    fn from(control: Control) -> Self {
        Self::new(2 * control.index())
    }
}
