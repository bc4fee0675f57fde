//! What the work on a system costs, which is all that a method knows of its kind and size.

use crate::model::LumpedInfo;

/// The work for each unknown, in about nanoseconds. These are no measurements of the present
/// machine, so that a run gives the same numbers everywhere.
#[derive(Clone, Copy, Default)]
pub struct Costs {
    /// Of the rates, with their share of a step.
    pub evaluation: f64,
    /// Of a Newton iteration of Radau's method with three stages.
    pub iteration: f64,
    /// Of its matrices, which is infinite if they would not fit into the memory.
    pub factorization: f64,
}

impl Costs {
    /// From the entries r of the factors in a row: a solve takes r operations and an elimination at
    /// least r²/3, each once for the real shift and at four times the cost for the complex one.
    /// `sparse` has the entries and the multiplications of a sparse LU that stands in for a plan.
    #[inline(always)]
    pub(crate) fn lumped(info: &LumpedInfo, sparse: Option<[f64; 2]>) -> Self {
        let (n, entries) = (info.unknowns as f64, (info.slots.len() + info.border.len()) as f64);
        let [row, updates] =
            sparse.unwrap_or([entries, info.updates as f64]).map(|count| count / n);
        let evaluation = 1.5 + 0.5 * entries / n;
        Self {
            evaluation,
            iteration: 3.0 * evaluation + 5.0 + 2.5 * row,
            factorization: 2.0 * evaluation + 2.5 * updates.max(row * row / 3.0),
        }
    }

    /// Whether a factorisation costs more than the iterations of a step, of which there are seldom
    /// over four. It then pays to keep factors for long, and not to try a step again.
    #[inline(always)]
    pub(crate) fn factors_are_dear(self) -> bool {
        self.factorization > 4.0 * self.iteration
    }
}
