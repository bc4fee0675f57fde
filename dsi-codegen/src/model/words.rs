//! The fixed words of the language: keys, methods and float types.

use super::diagnostic::unknown;

/// Declares an enum with the word that users write for each variant. Errors call it a `$kind`.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident, $kind:literal: $($(#[$own:meta])* $variant:ident $word:literal,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($(#[$own])* $variant,)*
        }

        impl $name {
            /// Every variant.
            pub const ALL: [Self; [$($word),*].len()] = [$(Self::$variant),*];

            /// The name that users write.
            pub fn name(self) -> &'static str {
                [$($word),*][self as usize]
            }

            /// Finds one by its name in any letter case. The error names the near miss.
            pub fn parse(word: &str) -> Result<Self, String> {
                let word = word.trim();
                let found = Self::ALL.into_iter().find(|own| own.name().eq_ignore_ascii_case(word));
                found.ok_or_else(|| unknown($kind, word, &[$($word),*]))
            }
        }
    };
}

words! {
    /// A macro argument, CLI flag or key of a model file.
    Key, "key":
    /// An expression that equals zero, or `lhs = rhs`.
    Residual "residual",
    /// The states in order, separated by commas.
    States "states",
    /// On a grid, the states with one value that no prime marks as such.
    Lumped "lumped",
    /// A named subexpression.
    Define "define",
    /// The name of a [`Method`].
    Method "method",
    /// A homogeneous function of `p_n` and `p_next`.
    Constraint "constraint",
    /// `condition => action`.
    Event "event",
    /// A delayed state before the start: `name = value`.
    History "history",
    /// A further output: `name = value`, or a defined name.
    Observe "observe",
    /// The parameters and states to take derivatives by, separated by commas.
    Sensitivities "sensitivities",
    /// A space coordinate and its interval.
    Domain "domain",
    /// A field in terms of states and coordinates.
    Ansatz "ansatz",
    /// A boundary condition of a grid model.
    Boundary "boundary",
    /// The name of an [`Advection`].
    Advection "advection",
    /// The path of a model file.
    File "file",
    /// The name of a [`Float`].
    Float "float",
}

impl Key {
    /// Whether its values are statements, which may have indices.
    pub(super) fn holds_formulas(self) -> bool {
        self == Self::Constraint || self.repeats() && self != Self::Sensitivities
    }

    /// Whether the key may have several values.
    pub fn repeats(self) -> bool {
        !matches!(
            self,
            Self::Method | Self::Constraint | Self::Advection | Self::File | Self::Float
        )
    }
}

words! {
    /// A named time integrator.
    Method, "method":
    /// The trapezoid rule with the constraint `p_next`.
    I "I",
    /// The trapezoid rule with the constraint `p_next - p_n`.
    II "II",
    /// The trapezoid rule with the constraint `p_n`.
    Explicit "explicit",
    /// The trapezoid rule, carrying the momentum from step to step.
    Conventional "conventional",
    /// One Gauss node: order 2.
    Midpoint "midpoint",
    /// Three Lobatto nodes: order 4.
    Lobatto4 "lobatto4",
    /// Four Lobatto nodes: order 6.
    Lobatto6 "lobatto6",
    /// Two Gauss nodes: order 4.
    Gauss4 "gauss4",
    /// Three Gauss nodes: order 6.
    Gauss6 "gauss6",
    /// One Radau node: order 1.
    Radau1 "radau1",
    /// Two Radau nodes: order 3.
    Radau3 "radau3",
    /// Three Radau nodes: order 5.
    Radau5 "radau5",
    /// Five Radau nodes: order 9.
    Radau9 "radau9",
}

words! {
    /// How a grid takes the derivatives that carry a field along.
    Advection, "advection":
    /// By central differences.
    Central "central",
    /// From the side that the flow comes from, with limited slopes.
    Upwind "upwind",
}

words! {
    /// The type of the numbers in generated code.
    Float, "float type":
    /// Single precision.
    F32 "f32",
    /// Double precision.
    F64 "f64",
}

impl Float {
    /// Whether `value`, the nearest `f64` to a number that is not zero, stays finite and not zero.
    pub(super) fn holds(self, value: f64) -> bool {
        let rounded = if self == Self::F32 { f64::from(value as f32) } else { value };
        rounded.is_finite() && rounded != 0.0
    }
}
