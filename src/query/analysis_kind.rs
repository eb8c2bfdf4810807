//! The list of analyses. A row here gives an analysis its command, its name in `pdsan.toml` and its
//! place in the library.

use super::name_resolver::Resolver;
use super::points_to::{self, Pointers};
use super::solved_analysis::Results;
use crate::analyses::{Description, constants, expressions, liveness, reaching};

/// A row is `Variant(DESCRIPTION) = results(analysis)`. `analysis` makes the analysis, and `results`
/// is the constructor of [`Results`] that solves it.
macro_rules! analyses {
    ($(#[doc = $summary:literal] $kind:ident($description:path) = $results:ident($new:path);)*) => {
        /// An analysis of programs.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Kind {
            $(#[doc = $summary] $kind,)*
        }

        impl Kind {
            /// Each analysis with the sentence that says what it answers.
            pub(crate) const ALL: &[(Self, &str)] = &[$((Self::$kind, $summary)),*];

            pub(crate) fn info(self) -> Description {
                match self {
                    $(Self::$kind => $description,)*
                }
            }

            pub(crate) fn solve(self, resolver: Resolver<'_>) -> Results<'_> {
                match self {
                    $(Self::$kind => Results::$results(resolver, $new(resolver.flow)),)*
                }
            }
        }
    };
}

analyses! {
    /// Which variables may still be read.
    Liveness(liveness::DESCRIPTION) = with_paths(liveness::Liveness::new);
    /// Which definitions may have given each variable its value.
    Reaching(reaching::DESCRIPTION) = with_paths(reaching::Reaching::new);
    /// Which expressions every path has already computed.
    Available(expressions::AVAILABLE) = new(expressions::Expressions::available);
    /// Which expressions every path is going to compute.
    Busy(expressions::BUSY) = new(expressions::Expressions::busy);
    /// Which integer variables have one known value.
    Constants(constants::DESCRIPTION) = new(constants::Constants::new);
    /// What each pointer may point to.
    PointsTo(points_to::DESCRIPTION) = of_pointers(Pointers::new);
}
