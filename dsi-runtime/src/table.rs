//! Measured values, which a model reads with `interp` and `hold`.

use core::fmt::{self, Debug, Display, Formatter};

use crate::scalar::{Lookup, Real, Rows};

/// Values at increasing arguments, for a model that has `interp(name, x)` or `hold(name, x)`.
///
/// ```
/// use dsi::{Options, Table, dissipative_integrator};
///
/// #[dissipative_integrator(residual = "volume' = interp(inflow, t)")]
/// struct Tank<'a> { inflow: Table<'a> }
///
/// let inflow = Table::new(&[0.0, 1.0, 3.0], &[0.0, 2.0, 0.0])?;
/// let (_, volume) = Tank { inflow }.advance((0.0, 3.0), 0.0, &Options::new())?;
/// assert!((volume - 3.0).abs() < 1e-12);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct Table<'a>(Rows<'a>);

/// Why values do not make a [`Table`]. Rows count from 0.
///
/// ```
/// let error = dsi::Table::new(&[0.0, 2.0, 1.0], &[5.0, 6.0, 7.0]).unwrap_err();
/// assert!(matches!(error, dsi::TableError::OutOfOrder { row: 2 }));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TableError {
    /// There is no row.
    Empty,
    /// There are more arguments than values, or fewer.
    UnequalLengths,
    /// An argument or a value is infinite or NaN.
    NotFinite {
        /// The first such row.
        row: usize,
    },
    /// An argument is not above the one before it.
    OutOfOrder {
        /// The first such row.
        row: usize,
    },
}

impl<'a> Table<'a> {
    /// Borrows the arguments and the value at each.
    ///
    /// # Errors
    /// Unless there is one value for each argument, all are finite, and the arguments increase.
    pub fn new(arguments: &'a [f64], values: &'a [f64]) -> Result<Self, TableError> {
        if arguments.len() != values.len() {
            return Err(TableError::UnequalLengths);
        }
        for (row, (x, y)) in arguments.iter().zip(values).enumerate() {
            if !(x.is_finite() && y.is_finite()) {
                return Err(TableError::NotFinite { row });
            } else if row > 0 && *x <= arguments[row - 1] {
                return Err(TableError::OutOfOrder { row });
            }
        }
        if values.is_empty() {
            Err(TableError::Empty)
        } else {
            Ok(Self(Rows { arguments, values }))
        }
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn rows(self) -> Rows<'a> {
        self.0
    }

    /// Rows that need no check.
    #[cfg(feature = "std")]
    pub(crate) fn of(rows: Rows<'a>) -> Self {
        Self(rows)
    }

    /// The first and the last argument.
    #[doc(hidden)]
    pub fn range(self) -> (f64, f64) {
        let end = |x: f64| self.0.read(Lookup::Argument, x).to_f64();
        (end(f64::MIN), end(f64::MAX))
    }
}

impl Debug for Table<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (rows, range) = (&self.0.values.len(), &self.range());
        f.debug_struct("Table").field("rows", rows).field("range", range).finish_non_exhaustive()
    }
}

impl Display for TableError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("the table has no rows"),
            Self::UnequalLengths => f.write_str("the table needs one value for each argument"),
            Self::NotFinite { row } => write!(f, "row {row} of the table is not finite"),
            Self::OutOfOrder { row } => {
                write!(f, "the argument in row {row} of the table is not above the one before it")
            }
        }
    }
}

impl core::error::Error for TableError {}
