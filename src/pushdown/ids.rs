//! Typed 32-bit ids for the components of pushdown systems and their automata.

macro_rules! id {
    ($(#[$documentation:meta])* $name:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(super) u32);

        impl $name {
            /// The id with this index. Tables are sized by the highest id, so number from 0.
            ///
            /// # Panics
            /// If `index` is 2³¹ or more.
            #[inline]
            pub const fn new(index: usize) -> Self {
                assert!(index < 1 << 31, "too many for a 32-bit id");
                Self(index as u32)
            }

            /// The id's index.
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
    /// An automaton state. Every control location is also a state; see [`State::control`].
    State
}
id! {
    /// A transition of a saturated automaton.
    TransitionId
}

// Control locations are the even-numbered states and all other states are odd, so the two never
// collide, even for a control location that appears in no rule.
impl State {
    /// The control location that this state is, if any.
    #[inline]
    pub fn control(self) -> Option<Control> {
        self.0.is_multiple_of(2).then_some(Control(self.0 / 2))
    }

    /// The `ordinal`th state that is not a control location.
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
