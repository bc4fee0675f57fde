//! The functions that expressions call.

use crate::table::table;

macro_rules! function {
    ($($(#[$doc:meta])* $variant:ident $row:tt)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Function {
            $($(#[$doc])* $variant,)*
        }

        impl Function {
            /// Every function that a formula can name.
            pub const ALL: [Self; [$(Self::$variant),*].len()] = [$(Self::$variant),*];
        }
    };
}
table!(function);

/// A function of two arguments. Those that read a table take its symbol first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Function2 {
    /// `atan2(y, x)`, the angle of the point (x, y).
    Atan2,
    /// The smaller argument.
    Min,
    /// The larger argument.
    Max,
    /// `interp(table, x)`, linear between the rows.
    Interp,
    /// `hold(table, x)`, the value of the row at or before x.
    Hold,
    /// The derivative of [`Self::Interp`]: the slope from the row at or before x to the next.
    TableSlope,
    /// The argument of the row at or before x.
    TableArgument,
    /// a/(a + b), which is 1 where a is infinite.
    Saturation,
    /// The derivative of `lgamma` of the order a + 1, at b. The order is a number.
    Polygamma,
    /// The derivative of `exprel` of the order a, at b. The order is a number.
    ExprelDerivative,
    /// The value that a state had at the time x, from the table of its past.
    Past,
    /// The derivative of [`Self::Past`].
    PastSlope,
}

impl Function2 {
    /// Every function of two numbers that a formula can name.
    pub const ALL: [Function2; 3] = [Self::Atan2, Self::Min, Self::Max];

    /// Its name in formulas.
    pub fn name(self) -> &'static str {
        match self {
            Self::Atan2 => "atan2",
            Self::Min => "min",
            Self::Max => "max",
            Self::Interp => "interp",
            Self::Hold => "hold",
            Self::TableSlope => "slope",
            Self::TableArgument => "knot",
            Self::Saturation => "saturation",
            Self::Polygamma => "polygamma",
            Self::ExprelDerivative => "dexprel",
            Self::Past => "past",
            Self::PastSlope => "past_slope",
        }
    }

    /// Whether its first argument is the symbol of a table.
    pub fn reads_table(self) -> bool {
        matches!(self, Self::Interp | Self::Past | Self::PastSlope) || self.is_piecewise_constant()
    }

    /// Whether it is constant between jumps.
    pub fn is_piecewise_constant(self) -> bool {
        matches!(self, Self::Hold | Self::TableSlope | Self::TableArgument)
    }
}
