//! Delays: the past of a run, which its routines read as they read tables.
//!
//! The tables after the model's own are the breaking points, then one for each delayed state, whose
//! rows are the polynomials of the steps. The time that a delay reads is a switch whose breaks are
//! those breaking points, so steps land on them as on any other (Guglielmi and Hairer, *Implementing
//! Radau IIA methods for stiff delay differential equations*, Computing 67, 2001).

#[cfg(feature = "std")]
mod history;
mod pieces;

#[cfg(feature = "std")]
pub use history::{History, Shared};

use crate::model::ModelInfo;
use crate::table::Table;

/// The argument of the first row of each of those tables: a time before any run, even in `f32`.
pub const BEFORE: f64 = -1e38;

/// A trial that reads itself is repeated until it changes by less than this share of the tolerance,
/// as Newton's iteration of a stiff step is…
#[cfg(feature = "std")]
pub(crate) const SETTLED: f64 = 0.1;
/// …and at most this often. Each round gains an order in the step, and the highest method has 13.
#[cfg(feature = "std")]
pub(crate) const MAX_ROUNDS: usize = 13;
/// The rounds in which algebraic states may become their own history: enough for all digits at a
/// contraction of 0.9.
#[cfg(feature = "std")]
pub(crate) const MAX_START_ROUNDS: usize = 400;

/// Where the instances of one run keep its past. For a model without delays it is `()`.
pub trait Past: Clone {
    /// Whether a model of this kind can have delays.
    const POSSIBLE: bool;

    /// That of a run which has not started, and reads as NaN.
    fn new(info: &ModelInfo) -> Self;

    /// The history, if the model has delays.
    #[cfg(feature = "std")]
    fn shared(&self) -> Option<&core::cell::RefCell<History>> {
        None
    }

    /// Whether the model has delays.
    fn exists(&self) -> bool {
        false
    }

    /// Runs `code` on the model's `own` tables and those of the past.
    fn with_tables(&self, own: &[Table<'_>], code: &mut dyn FnMut(&[Table<'_>])) {
        code(own);
    }
}

impl Past for () {
    const POSSIBLE: bool = false;

    #[inline(always)]
    fn new(_: &ModelInfo) {}
}
